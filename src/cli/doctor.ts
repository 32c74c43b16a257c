import { httpFor } from "../archive/connect";
import { diagnose } from "../service/doctor";
import type { Settings } from "../settings/schema";
import { printable } from "../support/text";
import { stdoutPen } from "./terminal";

const STYLES = { ok: "green", note: "yellow", problem: "red" } as const;

export async function doctor(url: string, settings: Settings): Promise<number> {
  const http = httpFor(url, settings);
  const pen = stdoutPen();
  let exitStatus = 0;
  for await (const { subject, status, text } of diagnose(http, settings)) {
    process.stdout.write(
      `${pen.paint(STYLES[status], status.padEnd(8))}${subject.padEnd(13)}${printable(text)}\n`,
    );
    if (status === "problem") exitStatus = 1;
  }
  http.close();
  return exitStatus;
}
