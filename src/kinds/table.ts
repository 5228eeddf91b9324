// Each export is named as its targets' `kind` is. Every command loads these modules, so they `import()` what is heavy.
export { ansible } from "./ansible/kind.ts";
export { cidr } from "./cidr.ts";
export { dns } from "./dns.ts";
export { container, docker } from "./docker/kind.ts";
export { file } from "./file/kind.ts";
export { genders } from "./genders/kind.ts";
export { group } from "./group/kind.ts";
export { inventory } from "./inventory.ts";
export { ip } from "./ip.ts";
export { job } from "./job/kind.ts";
export { k8s, pod } from "./k8s/kind.ts";
export { local } from "./local.ts";
export { custom, customQuery } from "./plugin/kind.ts";
export { slurm } from "./slurm/kind.ts";
export { ssh } from "./ssh.ts";
export { sshConfig } from "./ssh_config.ts";
export { vm } from "./vm/kind.ts";
export { wildcard } from "./wildcard.ts";
