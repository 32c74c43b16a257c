// The routes that draw a link's two series over each other. They answer only under --images.
import type { FastifyInstance, FastifyRequest } from "fastify";
import { z } from "zod";
import type { Endpoint, InstanceRef } from "../archive/archive";
import { ArchiveError } from "../archive/archive-error";
import type { Watch } from "../coordinator/watch";
import { isNotCompared } from "../imaging/not-compared";
import type { NotCompared } from "../imaging/not-compared";
import type { Picture, PlaneChoice, PlanePicture } from "../imaging/picture";
import { PLANES } from "../imaging/view";
import type { PairOutcome } from "../report/image-check";
import type { RuleSettings } from "../rules/rule-settings";
import { ruleSettingsOf } from "../settings/load";
import { findResult } from "./actions";
import { HttpError } from "./guard";
import { endpointOf } from "./patients";
import { parseQuery } from "./requests";

interface Subject {
  endpoint: Endpoint;
  rules: RuleSettings;
  ref: InstanceRef;
  outcome: PairOutcome;
}

/** Reading series is a worker's job, so whoever starts the server hands this in. */
export interface OverlayDrawer {
  drawSheet(subject: Subject): Promise<Picture | NotCompared>;
  drawPlane(subject: Subject, choice: PlaneChoice): Promise<PlanePicture | NotCompared>;
}

export const SlicesQuery = z.strictObject({
  path: z
    .string()
    .optional()
    .describe(
      "The link, by its path in comparison.images. The default is the first that was compared.",
    ),
});
export const PictureQuery = SlicesQuery.extend({
  plane: z.enum(PLANES).optional().describe("Without it, one picture shows all three planes."),
  slice: z.coerce.number().int().min(0).optional(),
  matrix: z.enum(["stored", "meant"]).default("stored"),
});

type Request = FastifyRequest<{ Params: { sopInstanceUid: string } }>;

async function drawn<T extends object>(drawing: Promise<T | NotCompared>): Promise<T> {
  const picture = await drawing.catch((error: unknown) => {
    if (!(error instanceof ArchiveError)) throw error;
    throw new HttpError(424, `The archive did not send the images: ${error.message}`);
  });
  if (isNotCompared(picture)) throw new HttpError(409, `There is no picture. ${picture.reason}`);
  return picture;
}

export function addOverlayRoutes(app: FastifyInstance, watch: Watch, drawer: OverlayDrawer): void {
  const subjectOf = ({ params }: Request, path: string | undefined): Subject => {
    if (!watch.settings.images) throw new HttpError(404, "Pictures are drawn only under --images");
    const { result, ref } = findResult(watch, params.sopInstanceUid);
    const outcome = result.comparison?.images?.find(
      (one) => one.storedScore !== undefined && one.path === (path ?? one.path),
    );
    const endpoint = endpointOf(watch);
    if (!outcome || !endpoint)
      throw new HttpError(404, "The pixels of this link have not been compared");
    return { endpoint, rules: ruleSettingsOf(watch.settings), ref, outcome };
  };

  app.get("/api/v1/results/:sopInstanceUid/overlay", async (request: Request) => {
    const subject = subjectOf(request, parseQuery(SlicesQuery, request.query).path);
    const planes = PLANES.map(async (plane) => {
      const { slice, sliceCounts } = await drawn(
        drawer.drawPlane(subject, { plane, matrix: "stored" }),
      );
      return [plane, { slices: sliceCounts[plane], start: slice }] as const;
    });
    return Object.fromEntries(await Promise.all(planes));
  });

  app.get("/api/v1/results/:sopInstanceUid/overlay.png", async (request: Request, reply) => {
    const { path, plane, ...choice } = parseQuery(PictureQuery, request.query);
    const subject = subjectOf(request, path);
    const { png } = await drawn<Picture>(
      plane ? drawer.drawPlane(subject, { plane, ...choice }) : drawer.drawSheet(subject),
    );
    return reply.type("image/png").send(Buffer.from(png));
  });
}
