import type { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import type { Certificate } from "../certificate.ts";
import type { PublicKey } from "../keys/public_key.ts";
import { WireReader } from "../wire.ts";

/** What one file revokes. */
export interface Revocations {
  /** Takes a plain key. */
  hasKey(key: PublicKey): boolean;
  /** Whether the certificate is revoked by its serial number or its ID. */
  hasCertificate(certificate: Certificate): boolean;
}

type CertificateTest = (certificate: Certificate) => boolean;

const MAGIC = "SSHKRL\n\0";
const Section = { Certificates: 1, Keys: 2, Sha1: 3, Signature: 4, Sha256: 5, Extension: 255 } as const;
const Subsection = { Serials: 0x20, Range: 0x21, Bitmap: 0x22, Ids: 0x23, Extension: 0x39 } as const;

/** Whether a file is a key revocation list, as `ssh-keygen -k` writes. */
export function isKrl(bytes: Buffer): boolean {
  return bytes.toString("latin1", 0, MAGIC.length) === MAGIC;
}

/** Reads a key revocation list (PROTOCOL.krl). Throws a `RangeError` unless all of it is understood. */
export function parseKrl(bytes: Buffer): Revocations {
  const fields = new WireReader(bytes, MAGIC.length);
  if (fields.uint32() !== 1) throw new RangeError("its format is of an unknown version");
  const [_version, _date, _flags] = [fields.uint64(), fields.uint64(), fields.uint64()];
  const [_reserved, _comment] = [fields.bytes(), fields.bytes()];
  const listed = { [Section.Keys]: new Set<string>(), [Section.Sha1]: new Set(), [Section.Sha256]: new Set() };
  const tests: CertificateTest[] = [];
  while (!fields.isAtEnd) {
    const type = fields.byte();
    const section = new WireReader(fields.bytes());
    if (type === Section.Keys || type === Section.Sha1 || type === Section.Sha256) {
      while (!section.isAtEnd) listed[type].add(section.bytes().toString("base64"));
    } else if (type === Section.Certificates) tests.push(readCertificates(section));
    else if (type === Section.Extension) skipExtension(section);
    // A second field follows. `ssh` does not check it either.
    else if (type === Section.Signature) fields.bytes();
    else throw new RangeError(`it has a section of the unknown type ${type}`);
  }
  return {
    hasKey: ({ blob }) =>
      listed[Section.Keys].has(blob.toString("base64")) ||
      listed[Section.Sha1].has(createHash("sha1").update(blob).digest("base64")) ||
      listed[Section.Sha256].has(createHash("sha256").update(blob).digest("base64")),
    hasCertificate: (certificate) => tests.some((test) => test(certificate)),
  };
}

function readCertificates(section: WireReader): CertificateTest {
  const [authority, _reserved] = [section.bytes(), section.bytes()];
  const tests: CertificateTest[] = [];
  while (!section.isAtEnd) tests.push(readSubsection(section.byte(), new WireReader(section.bytes())));
  // A section that names no authority is for all of them.
  return (certificate) =>
    (authority.length === 0 || authority.equals(certificate.authority.blob)) && tests.some((test) => test(certificate));
}

function readSubsection(type: number, fields: WireReader): CertificateTest {
  switch (type) {
    case Subsection.Serials: {
      const serials = new Set<bigint>();
      while (!fields.isAtEnd) serials.add(fields.uint64());
      return ({ serial }) => serials.has(serial);
    }
    case Subsection.Range: {
      const [first, last] = [fields.uint64(), fields.uint64()];
      return ({ serial }) => serial >= first && serial <= last;
    }
    case Subsection.Bitmap: {
      const [first, bits] = [fields.uint64(), BigInt(`0x0${fields.bytes().toString("hex")}`)];
      return ({ serial }) => serial >= first && ((bits >> (serial - first)) & 1n) === 1n;
    }
    case Subsection.Ids: {
      const ids = new Set<string>();
      while (!fields.isAtEnd) ids.add(fields.text());
      return ({ id }) => ids.has(id);
    }
    case Subsection.Extension:
      skipExtension(fields);
      return () => false;
    default:
      throw new RangeError(`it revokes certificates in the unknown way ${type}`);
  }
}

function skipExtension(fields: WireReader): void {
  const [_name, isCritical] = [fields.bytes(), fields.boolean()];
  if (isCritical) throw new RangeError("it has a critical extension");
}
