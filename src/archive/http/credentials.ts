// Gets and renews the Authorization header for the archive.
import { exec } from "node:child_process";
import { promisify } from "node:util";
import { z } from "zod";
import { MIB } from "../../dicom/limits";
import { readTextFile } from "../../support/text-file";
import { UserError, messageOf } from "../../support/errors";
import { ArchiveError } from "../archive-error";
import { readAll } from "./transport";
import type { Transport } from "./transport";
import type { CredentialOptions } from "./options";

export interface Credentials {
  /** The value of the Authorization header. */
  authorization(): Promise<string | undefined>;
  /** Called when the archive refuses that value. True if another is worth a try. */
  renew(refused: string | undefined): boolean;
}

interface Token {
  value: string;
  lifeMs: number;
}

const COMMAND_TOKEN_LIFE_MS = 300_000;
const FILE_TOKEN_LIFE_MS = 60_000;
/** An OAuth token is renewed when this share of its life has passed. */
const RENEW_AT_SHARE = 0.8;

const TokenReply = z.object({
  access_token: z.string(),
  expires_in: z.coerce.number().positive().catch(300),
});

function fixed(value: string | undefined): Credentials {
  return { authorization: () => Promise.resolve(value), renew: () => false };
}

function basic(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;
}

function bearer(token: string, from: string): string {
  if (/^[!-~]+$/.test(token.trim())) return `Bearer ${token.trim()}`;
  throw new ArchiveError("denied", `${from} gave no token, or more than one word`);
}

function renewing(from: string, obtain: () => Promise<Token>): Credentials {
  let current: { value: string; until: number } | undefined;
  let pending: Promise<string> | undefined;
  const refresh = async (): Promise<string> => {
    try {
      const { value, lifeMs } = await obtain();
      current = { value: bearer(value, from), until: Date.now() + lifeMs };
      return current.value;
    } catch (error) {
      throw error instanceof ArchiveError ? error : new ArchiveError("denied", messageOf(error));
    }
  };
  return {
    authorization: async () =>
      current && Date.now() < current.until
        ? current.value
        : (pending ??= refresh().finally(() => (pending = undefined))),
    renew(refused) {
      if (current?.value === refused) current = undefined;
      return true;
    },
  };
}

async function runCommand(command: string, timeout: number): Promise<Token> {
  try {
    const { stdout } = await promisify(exec)(command, { timeout, windowsHide: true });
    return { value: stdout, lifeMs: COMMAND_TOKEN_LIFE_MS };
  } catch (error) {
    // Node's message repeats the command line and its output, either of which may hold a secret.
    const { code, killed } = error as { code?: number; killed?: boolean };
    throw new ArchiveError(
      "denied",
      `--token-command ${killed ? "timed out" : `ended with status ${code}`}`,
    );
  }
}

/** The client credentials grant, RFC 6749 4.4. */
async function requestToken(
  endpoint: string,
  options: CredentialOptions,
  transport: Transport,
): Promise<Token> {
  const { oauthClientId: id = "", oauthClientSecret: secret = "", oauthScope: scope } = options;
  const ask = async (form: object, headers: object): Promise<{ status: number; body: Buffer }> => {
    try {
      const reply = await transport.send(new URL(endpoint), {
        method: "POST",
        headers: {
          "content-type": "application/x-www-form-urlencoded",
          accept: "application/json",
          ...headers,
        },
        body: new URLSearchParams({
          grant_type: "client_credentials",
          ...(scope && { scope }),
          ...form,
        }).toString(),
      });
      return { status: reply.statusCode ?? 0, body: await readAll(reply, MIB) };
    } catch (error) {
      throw new ArchiveError("unreachable", `the OAuth token endpoint: ${messageOf(error)}`);
    }
  };
  const refused = (status: number): boolean => [400, 401, 403].includes(status);
  let reply = await ask({ client_id: id, client_secret: secret }, {});
  // Servers take the secret in the form or in a header, and few take both.
  if (refused(reply.status)) {
    reply = await ask(
      {},
      { authorization: basic(encodeURIComponent(id), encodeURIComponent(secret)) },
    );
  }
  try {
    const token = TokenReply.parse(JSON.parse(reply.body.toString()));
    return { value: token.access_token, lifeMs: token.expires_in * 1000 * RENEW_AT_SHARE };
  } catch {
    const what = refused(reply.status) ? "refused the client id, secret or scope" : "gave no token";
    const outcome = refused(reply.status) ? "denied" : "unreachable";
    throw new ArchiveError(outcome, `the OAuth token endpoint ${what} (HTTP ${reply.status})`);
  }
}

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export function credentialsFor(
  url: URL,
  options: CredentialOptions,
  transport: Transport,
): Credentials {
  const { token, tokenFile, tokenCommand, oauthTokenUrl, oauthClientId, oauthClientSecret } =
    options;
  const username = options.username ?? decoded(url.username);
  const password = options.password ?? decoded(url.password);
  if ([username, token, tokenFile, tokenCommand, oauthTokenUrl].filter(Boolean).length > 1) {
    throw new UserError(
      "Give only one of --username, --token, --token-file, --token-command and --oauth-token-url",
    );
  }
  if (password && !username) throw new UserError("A password needs --username");
  const oauth = [oauthTokenUrl, oauthClientId, oauthClientSecret];
  if (oauth.some(Boolean) && !oauth.every(Boolean)) {
    throw new UserError(
      "OAuth needs all of --oauth-token-url, --oauth-client-id and --oauth-client-secret",
    );
  }
  if (oauthTokenUrl)
    return renewing("OAuth", () => requestToken(oauthTokenUrl, options, transport));
  if (tokenCommand)
    return renewing("--token-command", () => runCommand(tokenCommand, options.timeout));
  if (tokenFile) {
    const read = (): Token => ({
      value: readTextFile(tokenFile, "the token file"),
      lifeMs: FILE_TOKEN_LIFE_MS,
    });
    return renewing("--token-file", () => Promise.resolve(read()));
  }
  if (token) return fixed(bearer(token, "--token"));
  return fixed(username ? basic(username, password) : undefined);
}
