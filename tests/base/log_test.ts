import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Log, parseLogFilter } from "../../src/base/log.ts";
import { joinForRecord, redact, redactWord } from "../../src/base/redact.ts";
import { shellQuote } from "../../src/base/shell/shell_quote.ts";

Deno.test("secrets are hidden however they are quoted", () => {
  const secrets = [
    "true token=plum-4471",
    "PASSWORD='plum 4471' mysql",
    'x --db-passwd="plum \\" 4471" y',
    "curl 'https://x/?a=1&secret=plum-4471'",
    "https://x/disk.qcow2?sv=1&sig=plum-4471",
    "https://x/disk.qcow2?X-Amz-Signature=plum-4471&a=1",
    "API_TOKEN=plum\\ 4471",
    "ssh://ops:plum-4471@fern1",
    "ssh://ops:plum 4471@fern1",
    "ssh://ops:4471@fern1",
    "ssh://ops:4471/plum@fern1",
    "ssh://ops:plum@4471@fern1",
    "https://me@corp.example:plum-4471@h/x",
    'true "password=a plum-4471"',
    "curl -d 'user=a&token=x plum' h",
    "-Tops:plum-4471@fern1",
    "--target=a,ops:plum/4471@fern1",
    "db --password plum-4471 status",
    "db --db-password 'plum 4471' status",
    'vault login -token "plum 4471"',
    "x --api-key plum-4471",
    "x --client-secret=plum-4471",
    "curl -H 'Authorization: Bearer plum-4471' h",
    'curl -H "authorization: basic plum4471==" h',
    "curl -H Authorization:plum-4471 h",
    "curl -H 'X-Api-Key: plum-4471' h",
    "curl -H 'PRIVATE-TOKEN:plum-4471' h",
    "curl -H 'Cookie: a=plum; b=4471' h",
    "curl -s -u ops:plum-4471 h",
    "curl --user 'ops:plum 4471' h",
    `curl -d '{"user": "ops", "password": "plum 4471"}' h`,
    String.raw`curl -d "{\"api_key\":\"plum 4471\"}" h`,
    "AWS_SECRET_ACCESS_KEY=plum/4471 aws s3 ls",
    "export SECRET_KEY_BASE=plum-4471",
    "DB_PASS=plum-4471 MYSQL_PWD=plum STRIPE_KEY=4471 PGPASSWORD=plum SSHPASS=plum x",
    "aws configure set aws_secret_access_key plum-4471",
    "mysql -u root -pplum-4471 -e 'select 1'",
    "sshpass -p plum-4471 ssh h",
    "docker login -u ops -p plum-4471 h",
    "redis-cli -h h -a plum-4471 ping",
    `psql -c "ALTER USER ops PASSWORD 'plum 4471'"`,
    `mysql -e "CREATE USER ops IDENTIFIED BY 'plum-4471'"`,
    "echo 'ops:plum-4471' | sudo chpasswd",
    "echo plum-4471 | sudo -S id",
    "openssl enc -pass pass:plum-4471",
    "echo 'password: plum-4471' >> c.yml",
    "git clone https://ghp_plum4471plum4471plum@h/x",
    "echo '-----BEGIN EC PRIVATE KEY-----\nplum\n4471\n-----END EC PRIVATE KEY-----' > k",
  ];
  for (const text of secrets) {
    const hidden = redact(text);
    assert.doesNotMatch(hidden, /plum|4471/, text);
    assert.equal(redact(hidden), hidden);
    assert.doesNotMatch(redact(`astu run ${shellQuote(redactWord(text))} -q`), /plum|4471/, text);
  }
  assert.equal(redact("sh -c 'db --password x' && reboot"), "sh -c 'db --password ***' && reboot");
  assert.equal(redactWord("plum 4471", "--password"), "***");
});

Deno.test("the whole value is hidden, and nothing more", () => {
  for (
    const [words, shown] of [
      [[": --password -pear5"], ": --password ***"],
      [["psql --password -h db --password --list"], "psql --password -h db --password --list"],
      [["TOKEN=a;hostname"], "TOKEN=***;hostname"],
      [["(x --token a)&&y --token b|z --token c>f"], "(x --token ***)&&y --token ***|z --token ***>f"],
      [["TOKEN=$(cat /dev/null);echo ok"], "TOKEN=***;echo ok"],
      [['TOKEN="$(cat "a b" | tr $(x) y)" ls'], "TOKEN=*** ls"],
      [["TOKEN=`cat f` A_KEY=${B:-c d} ls"], "TOKEN=*** A_KEY=*** ls"],
      [["sh -c 'TOKEN=a;hostname'"], "sh -c 'TOKEN=***;hostname'"],
      [["true", "--password", "pear9 pearA", "a b"], "true --password *** a b"],
      [["env", "TOKEN=pear;9 A", "ls"], "env TOKEN=*** ls"],
      [["mysql", "-ppear 9", "db"], "mysql -p*** db"],
      [["curl", "-H", "Cookie: a=1; b=2", "-u", "ops:pear 9", "h"], "curl -H Cookie: *** -u ops:*** h"],
      [["TOKEN=a;hostname", "-f"], "TOKEN=***;hostname -f"],
    ]
  ) {
    assert.equal(redact(joinForRecord(words)), shown);
    assert.equal(redact(shown), shown);
  }
  assert.equal(redactWord("-pear5", "--password"), "***");
});

Deno.test("a second pass hides no more, whatever the command", () => {
  const words = fc.constantFrom(
    "--password",
    "token=",
    "A_KEY=v",
    "'a b'",
    '"c"',
    "v",
    "-H",
    "'Authorization: Bearer v'",
    "|",
  );
  fc.assert(
    fc.property(fc.array(words), (parts) => assert.equal(redact(redact(parts.join(" "))), redact(parts.join(" ")))),
    { seed: 15, numRuns: 500 },
  );
});

Deno.test("commands that only speak of secrets stay as they are", () => {
  for (
    const text of [
      "astu run --ask-pass --password-file pw.txt --ask-sudo-pass 'uname -r'",
      "docker login --password-stdin h",
      "grep -c password /var/log/auth.log",
      "grep 'Failed password' /var/log/auth.log | grep 'root'",
      "getent passwd root; cat /etc/passwd | wc -l",
      "ssh -p 22 -o PasswordAuthentication=no h mkdir -p x",
      "PWD=/srv TOKEN_FILE=/run/t sort --key=2 --bypass x",
      "mysql -P3306 -p db",
      "kubectl get secret web",
    ]
  ) assert.equal(redact(text), text);
});

Deno.test("users and ports are not taken for secrets", () => {
  for (const text of ["ssh://ops@fern1:22", "-T ssh://fern1:22 -T ops@fern2", "ip://[::1]:22 ops@fern2", "tokens"]) {
    assert.equal(redact(text), text);
  }
});

Deno.test("a filter sets a level for each module, and a host's text cannot forge a line", () => {
  const lines: string[] = [];
  const log = new Log((line) => lines.push(line.slice(25)), parseLogFilter("warn, ssh=TRACE"));
  log.write("info", "dropped");
  log.write("warn", "one\ntwo\x1b[2J");
  log.module("ssh").write("trace", "kept");
  assert.deepEqual(lines, ["WARN  astu: one\\x0atwo\\x1b[2J\n", "TRACE ssh: kept\n"]);
  assert.throws(() => parseLogFilter("ssh=degub"), { suggestion: /Did you mean debug/ });
});
