/**
 * A command that adds a line to ~/.ssh/authorized_keys, unless its key is there. It is one line with no backslash, `!`
 * or inner single quote, so that csh and fish hand it to `sh` unchanged.
 */
export function installCommand(line: string): string {
  const plain = line.replace(/[^\w@+/=. -]/g, "_");
  const script = [
    "cd || exit",
    "umask 077",
    "file=.ssh/authorized_keys",
    "lock=.ssh/astu-setup.lock",
    // A line with options counts: a second one without them would lift its limits.
    `has() { grep -Ev "^[[:space:]]*(#|([^ ]*,)?cert-authority)" $file | grep -F ${plain.split(" ")[1]} >/dev/null; }`,
    "mkdir -p .ssh && { [ -f $file ] || true >>$file; } || exit",
    // Neither need succeed, as the proof decides: the files may be another's, and few hosts have SELinux.
    "{ chmod 700 .ssh; chmod 600 $file; restorecon -F .ssh $file; } >/dev/null 2>&1",
    // Hosts may share one home. A lock that outlasts the wait was left by a task that was killed.
    "for try in 1 2 3 4 5; do if has || mkdir $lock 2>/dev/null; then break; fi; sleep 1; done",
    `if has; then echo already there; else { [ -z "$(tail -c 1 $file)" ] || echo; echo "${plain}"; } >>$file` +
    " && echo installed; fi",
    "code=$?",
    "rmdir $lock 2>/dev/null",
    "exit $code",
  ];
  return `exec sh -c '${script.join("; ")}'`;
}
