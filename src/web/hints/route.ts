// `/api/v1/notify`, by which an archive or a script tells us where to look.
import type { FastifyInstance, FastifyRequest } from "fastify";
import type { Hints } from "../../coordinator/hints";
import { MIB } from "../../dicom/limits";
import { isRecord } from "../../support/text";
import { jsonBody } from "../bodies";
import { HttpError, isSameSecret } from "../guard";
import { noticeIn } from "./bodies";

export const NOTIFY_ROUTE = "/api/v1/notify";
/** Event Grid's largest batch. */
const MAX_BODY_BYTES = MIB;
const RETRY_AFTER_SECONDS = 10;

/**
 * Pub/Sub can put a secret only in the URL, where logs keep it, so that secret opens nothing else.
 * No browser sends it unasked. So the Host and the Origin, which Event Grid sets, need no check.
 */
export function hasHintToken(request: FastifyRequest, hintToken: string | undefined): boolean {
  if (!hintToken || request.routeOptions.url !== NOTIFY_ROUTE) return false;
  const inHeader = /^bearer +(.*)$/i.exec(request.headers.authorization ?? "")?.[1];
  const inUrl = isRecord(request.query) ? request.query.token : undefined;
  return [inHeader, inUrl].some((one) => typeof one === "string" && isSameSecret(one, hintToken));
}

export function addNotifyRoute(app: FastifyInstance, waiting: Hints): void {
  app.post(NOTIFY_ROUTE, async (request, reply) => {
    const notice = noticeIn(await jsonBody(request, MAX_BODY_BYTES));
    if ("validationCode" in notice) return { validationResponse: notice.validationCode };
    const hints = notice.hints.filter((hint) => hint !== undefined);
    if (!hints.every((hint) => waiting.add(hint))) {
      reply.header("retry-after", RETRY_AFTER_SECONDS);
      throw new HttpError(429, "Too many hints are waiting. Send this one again later");
    }
    const ignored = notice.hints.length - hints.length;
    return reply.code(202).send({ accepted: hints.length, ignored });
  });

  // The handshake of CloudEvents' HTTP webhooks, section 4. Its callback URL is never opened.
  app.options(NOTIFY_ROUTE, ({ headers }, reply) => {
    const origin = headers["webhook-request-origin"];
    if (!origin) throw new HttpError(400, "The header WebHook-Request-Origin is missing");
    return reply
      .headers({ allow: "POST", "webhook-allowed-origin": origin, "webhook-allowed-rate": "*" })
      .send();
  });
}
