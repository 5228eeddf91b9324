import { fromCache } from "../lab/cache.ts";
import { provideTools } from "../lab/set_up.ts";
import { outputOf } from "../process.ts";
import { fromRoot } from "../root.ts";

/** A bare client on Go's x/crypto/ssh, which stores nothing. */
export const GO_PEER = { name: "Go", program: fromCache("go_fleet") };

const DEBIAN_GOPATH = "/usr/share/gocode";

/** Builds it from Debian's packages alone. */
export async function buildGoPeer(): Promise<void> {
  await provideTools({
    go: "golang-go",
    [`${DEBIAN_GOPATH}/src/golang.org/x/crypto/ssh`]: "golang-golang-x-crypto-dev",
  });
  await outputOf(["go", "build", "-o", GO_PEER.program, fromRoot("scripts/bench/go_fleet.go")], {
    env: { GO111MODULE: "off", GOPATH: DEBIAN_GOPATH, CGO_ENABLED: "0" },
  });
}
