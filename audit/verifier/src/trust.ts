// Rules T1 to T5.

import { type Bytes, concat, fromBase64, fromBase64url, hex, sha256, utf8 } from "./bytes.js";
import { parseFile, type Value } from "./json.js";
import { demand, quote, reading } from "./rules.js";
import type { Content } from "./types.js";

export type Verifier = (signature: Bytes, message: Bytes) => Promise<boolean>;

/** A key that signs statements. */
export interface Key {
  readonly id: string;
  readonly algorithm: "EdDSA" | "ES256";
  readonly verify: Verifier;
  readonly from: bigint;
  readonly until: bigint | undefined;
  readonly revoked: boolean;
}

/** A key that signs checkpoints. */
export interface NoteKey {
  readonly name: string;
  /** The key ID and the key itself, in hex. */
  readonly id: string;
  readonly key: string;
  readonly verify: Verifier;
}

export interface Trust {
  readonly keys: readonly Key[];
  readonly origin: string;
  readonly logKeys: readonly NoteKey[];
  readonly cosigners: readonly NoteKey[];
  readonly quorum: bigint;
}

export const noteName = /^[^\p{White_Space}+]+$/u;

export async function readTrust(content: Content): Promise<Trust> {
  const file = reading("bad_input", "the trust file", () => fields(parseFile(content)));
  demand("T1", file.keys.length && file.origin && file.logKeys.length, "a trust file must have keys, log.origin and log.keys");
  for (const name of file.logNames) {
    const known = ["origin", "keys", "witnesses", "quorum"].includes(name);
    demand("T1", known, `the trust file's log has the unknown field ${quote(name)}`);
  }
  const keys = await Promise.all(file.keys.map(statementKey));
  demand("T2", distinct(["", ...keys.map((key) => key.id)]), "a kid in the trust file is missing, or used twice");
  for (const key of keys) {
    demand("T3", !key.revoked || key.until !== undefined, `the revoked key ${quote(key.id)} needs until_index`);
  }
  const logKeys = await Promise.all(file.logKeys.map((text) => noteKey(text, 1)));
  const cosigners = await Promise.all(file.cosigners.map((text) => noteKey(text, 4)));
  demand("T5", distinct([file.origin, ...cosigners.map((c) => c.name)]), "a cosigner's name is already in use");
  demand("T5", distinct(cosigners.map((c) => c.key)), "two cosigners have one key");
  demand("T5", file.quorum >= 0 && file.quorum <= cosigners.length, "the trust file's quorum cannot be met");
  return { keys, origin: file.origin, logKeys, cosigners, quorum: file.quorum };
}

function fields(file: Value) {
  const log = file.field("log");
  const strings = (list: Value) => list.list().map((item) => item.string());
  return {
    keys: file.field("keys").list().map(keyFields),
    logNames: log.names,
    origin: log.field("origin").string(),
    logKeys: strings(log.field("keys")),
    cosigners: strings(log.field("witnesses")),
    quorum: log.field("quorum").integer(),
  };
}

function keyFields(jwk: Value) {
  const until = jwk.field("until_index");
  return {
    id: jwk.field("kid").string(),
    type: jwk.field("kty").string(),
    curve: jwk.field("crv").string(),
    x: fromBase64url(jwk.field("x").string()),
    y: fromBase64url(jwk.field("y").string()),
    from: jwk.field("from_index").integer(),
    until: until.present ? until.integer() : undefined,
    revoked: jwk.field("revoked").boolean(),
  };
}

async function statementKey({ type, curve, x, y, ...key }: ReturnType<typeof keyFields>): Promise<Key> {
  const edwards = type === "OKP" && curve === "Ed25519";
  const known = edwards || (type === "EC" && curve === "P-256");
  const verify = known && x?.length === 32 && y && (await (edwards ? ed25519(x) : p256(concat([4], x, y))));
  demand("T2", verify, `the trust file's key ${quote(key.id)} is not a valid Ed25519 or P-256 key`);
  return { ...key, algorithm: edwards ? "EdDSA" : "ES256", verify };
}

async function noteKey(text: string, type: 1 | 4): Promise<NoteKey> {
  const [, name = "", id = "", encoded = ""] = /^([^+]*)\+([^+]*)\+(.*)$/s.exec(text) ?? [];
  // A trust file holds a cosigner's key as it was typed.
  const named = type === 1 ? noteName.test(name) : name !== "";
  const key = fromBase64(type === 1 ? encoded : encoded.replace(/[\r\n]/g, "")) ?? new Uint8Array();
  const verify = named && key[0] === type && key.length === 33 && (await ed25519(key.slice(1)));
  demand("T4", verify, `${quote(text)} is not the verifier key of ${type === 1 ? "a log" : "a cosigner"}`);
  const sum = await sha256(utf8(`${name}\n`), key);
  demand("T4", id === hex(sum.slice(0, 4)), `the key ID in ${quote(text)} does not match its name and key`);
  return { name, id, key: hex(key), verify };
}

const ed25519 = (raw: Bytes) => verifier(raw, { name: "Ed25519" });
const p256 = (raw: Bytes) => verifier(raw, { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" });

/** Returns nothing for a bad key. If WebCrypto lacks the algorithm, its error passes through. */
async function verifier(raw: Bytes, algorithm: Algorithm | (EcKeyImportParams & EcdsaParams)): Promise<Verifier | undefined> {
  try {
    const key = await crypto.subtle.importKey("raw", raw, algorithm, false, ["verify"]);
    return async (signature, message) => signature.length === 64 && crypto.subtle.verify(algorithm, key, signature, message);
  } catch (error) {
    if (error instanceof Error && error.name === "DataError") {
      return undefined;
    }
    throw error;
  }
}

function distinct(values: readonly string[]): boolean {
  return new Set(values).size === values.length;
}
