// The `doctor` command: prints each diagnosis.
import { httpFor } from "../archive/connect";
import { seemsInUse } from "../ledger/inspect";
import { diagnose, examine } from "../doctor/doctor";
import type { Diagnosis, Finding } from "../doctor/doctor";
import { GROUPS } from "../settings/schema";
import type { Settings } from "../settings/schema";
import { codeOf } from "../support/errors";
import { printable } from "../support/text";
import { assertGuarded } from "../web/guard";
import { listenError, tryListening } from "../web/listen";
import { stdoutWriter } from "./terminal";

const STYLES = { ok: "green", note: "yellow", problem: "red" } as const;

async function examineListen(settings: Settings): Promise<Finding> {
  assertGuarded(settings);
  const { listen, dataDir } = settings;
  const error = await tryListening(listen);
  if (!error) return "";
  const address = `${listen.host}:${listen.port}`;
  // Beside a running watch, doctor is often given nothing but the archive's URL.
  const expected = seemsInUse(dataDir) || address === GROUPS.web.listen.default;
  if (codeOf(error) !== "EADDRINUSE" || !expected) throw listenError(listen, error);
  return {
    status: "note",
    text: `${address} is in use. That is right if your watch is running; if not, choose another with --listen`,
  };
}

export async function doctor(url: string, settings: Settings): Promise<number> {
  const http = httpFor(url, settings);
  const writer = stdoutWriter();
  let exitStatus = 0;
  const print = ({ subject, status, text }: Diagnosis): void => {
    process.stdout.write(
      `${writer.styled(STYLES[status], status.padEnd(8))}${subject.padEnd(13)}${printable(text)}\n`,
    );
    if (status === "problem") exitStatus = 1;
  };
  const listening = await examine("listen", () => examineListen(settings));
  if (listening.status !== "ok") print(listening);
  for await (const diagnosis of diagnose(http, settings)) print(diagnosis);
  http.close();
  return exitStatus;
}
