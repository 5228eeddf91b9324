/** One of the curves of ECDSA keys (RFC 5656). */
export interface Curve {
  readonly sshName: string;
  readonly jwkName: string;
  /** The length of a coordinate or a scalar. */
  readonly bytes: number;
  readonly hash: string;
}

export const CURVES: readonly Curve[] = [
  { sshName: "nistp256", jwkName: "P-256", bytes: 32, hash: "sha256" },
  { sshName: "nistp384", jwkName: "P-384", bytes: 48, hash: "sha384" },
  { sshName: "nistp521", jwkName: "P-521", bytes: 66, hash: "sha512" },
];
