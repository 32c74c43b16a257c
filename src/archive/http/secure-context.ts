// Reads --ca-file, --cert-file and --key-file, for TLS to the archive and to Redis.
import { existsSync } from "node:fs";
import { createSecureContext, rootCertificates } from "node:tls";
import type { SecureContext } from "node:tls";
import { readTextFile } from "../../support/text-file";
import { UserError, messageOf } from "../../support/errors";
import type { TlsOptions } from "./options";

/** Node forgets these once it is given an authority. */
function usualAuthorities(): string[] {
  const extra = process.env.NODE_EXTRA_CA_CERTS;
  const extras = extra && existsSync(extra) ? [readTextFile(extra, "NODE_EXTRA_CA_CERTS")] : [];
  return [...rootCertificates, ...extras];
}

/** Undefined if none of the files is given, so that Node's defaults apply. */
export function secureContextFor({
  caFile,
  certFile,
  keyFile,
}: TlsOptions): SecureContext | undefined {
  const [ca, cert, key] = [caFile, certFile, keyFile].map(
    (path) => path && readTextFile(path, "the PEM file"),
  );
  if (ca !== undefined && !ca.includes("-----BEGIN"))
    throw new UserError(`${caFile} is not in PEM form`);
  if (!ca && !cert && !key) return undefined;
  const trusted = ca ? [...usualAuthorities(), ca] : undefined;
  try {
    return createSecureContext({ ca: trusted, cert, key: key ?? cert });
  } catch (error) {
    throw new UserError(
      `--cert-file and --key-file do not make a client certificate: ${messageOf(error)}`,
    );
  }
}
