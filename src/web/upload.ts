// Judges an upload as it streams past, and compares its files with each other. Nothing is stored.
import type { IncomingMessage } from "node:http";
import { setImmediate as yieldTurn } from "node:timers/promises";
import { MIB } from "../dicom/limits";
import { ReadError } from "../dicom/read-error";
import { FileSet } from "../file-set/file-set";
import type { Judged } from "../file-set/file-set";
import { fileSetOptions } from "../file-set/options";
import type { FileSetOptions } from "../file-set/options";
import { ByteReader } from "../inputs/byte-reader";
import type { Input } from "../inputs/files";
import { isNotDicom, readMembers } from "../inputs/members";
import { multipartEntries } from "../inputs/multipart";
import { SEPARATOR } from "../inputs/unpack";
import { judge } from "../rules/judge";
import { worstOf } from "../report/report";
import type { Report } from "../report/report";
import { ruleSettingsOf } from "../settings/load";
import type { Settings } from "../settings/schema";
import { boundaryOf } from "../support/multipart";
import { HttpError } from "./guard";

const SOURCE = "upload";

/** The body itself, or each of its parts. */
async function* filesIn(body: ByteReader, contentType: string): AsyncGenerator<Input, void, void> {
  const boundary = boundaryOf(contentType);
  if (!boundary) return yield { source: SOURCE, named: true, open: () => body };
  const cut = new HttpError(400, "the multipart body ends before its closing boundary");
  let first = true;
  for await (const part of multipartEntries(body, boundary, cut)) {
    if ("error" in part) throw part.error;
    const source = first ? SOURCE : SOURCE + SEPARATOR + part.name;
    yield { source, named: first, open: () => part.bytes };
    first = false;
  }
}

async function worstIn(inputs: AsyncIterable<Input>, options: FileSetOptions): Promise<Report> {
  const files = new FileSet(options);
  // The worst of the finished reports, and the registrations, which may yet turn out worse.
  const candidates: Judged[] = [];
  let worst: Report | undefined;
  let notDicom: Report | undefined;
  for await (const input of inputs) {
    for await (const member of readMembers(input, files.selection)) {
      for (const judged of files.judge(member, input)) {
        const { report, registration } = judged;
        if (isNotDicom(member)) notDicom = member.named ? report : notDicom;
        else if (registration) candidates.push(judged);
        else if (!worst || worstOf([worst, report]) !== worst) {
          worst = report;
          candidates.push(judged);
        }
      }
      // Polling and verdicts go on during a large export.
      await yieldTurn();
    }
  }
  const comparer = files.finish();
  worst = undefined;
  for (const candidate of candidates) {
    const report = await comparer.complete(candidate);
    worst = worst ? worstOf([worst, report]) : report;
    await yieldTurn();
  }
  const empty = new ReadError("not-dicom", "Not DICOM: the upload holds no DICOM file");
  return worst ?? notDicom ?? judge(empty, SOURCE, options.rules);
}

/** The worst report of a request's body: a file or a container, bare or in a form. */
export async function judgeUpload(request: IncomingMessage, settings: Settings): Promise<Report> {
  const { maxUploadMib } = settings;
  // An upload passes only once and is never stored, so its pixels cannot be read again.
  const options = fileSetOptions(ruleSettingsOf(settings), { ...settings, images: false });
  const limit = maxUploadMib * MIB;
  const tooLarge = new HttpError(
    413,
    `The upload is over the limit of ${maxUploadMib} MiB (--max-upload-mib)`,
  );
  if (Number(request.headers["content-length"]) > limit) throw tooLarge;
  async function* chunks(): AsyncGenerator<Buffer> {
    let received = 0;
    for await (const chunk of request.iterator({
      destroyOnReturn: false,
    }) as AsyncIterable<Buffer>) {
      if ((received += chunk.length) > limit) throw tooLarge;
      yield chunk;
    }
  }
  const body = new ByteReader(chunks());
  try {
    const report = await worstIn(filesIn(body, request.headers["content-type"] ?? ""), options);
    // A browser shows no reply until it has sent all of its file.
    await body.skip(Infinity);
    return report;
  } catch (error) {
    throw error instanceof ReadError ? new HttpError(400, error.message) : error;
  } finally {
    await body.close();
  }
}
