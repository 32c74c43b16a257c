// The OpenAPI description of `/api/v1/notify`.
import { z } from "zod";
import { AzureEvent, PlainBody, PubSubBody } from "./bodies";

export const HINT_TOKEN_SCHEME = {
  type: "apiKey",
  in: "query",
  name: "token",
  description: "--hint-token, which also works as a bearer token. It opens no other route.",
};

export function notifyOperations(json: (schema: z.ZodType) => object): object {
  const security = [{ bearer: [] }, { basic: [] }, { hintToken: [] }, {}];
  const error = json(z.object({ error: z.string() }));
  const refused = { "4XX": { description: "The request was refused.", ...error } };
  return {
    post: {
      summary: "Give a hint: look at a study, a series or an instance now",
      security,
      requestBody: {
        required: true,
        ...json(z.union([PlainBody, PubSubBody, AzureEvent, z.array(AzureEvent)])),
      },
      responses: {
        200: {
          description: "The answer to Event Grid's subscription validation event.",
          ...json(z.object({ validationResponse: z.string() })),
        },
        202: {
          description: "The hints wait for a look. An event that names no instance is ignored.",
          ...json(z.object({ accepted: z.int(), ignored: z.int() })),
        },
        429: { description: "Too many hints are waiting. See Retry-After.", ...error },
        ...refused,
      },
    },
    options: {
      summary: "Agree to receive CloudEvents",
      security,
      parameters: [
        {
          name: "WebHook-Request-Origin",
          in: "header",
          required: true,
          schema: { type: "string" },
        },
      ],
      responses: { 200: { description: "WebHook-Allowed-Origin repeats the origin." }, ...refused },
    },
  };
}
