// Reads the archive's address as the user gave it, and corrects the usual mistakes in an error.
import { UserError } from "../../support/errors";

/** Pages and resources below a root, which people copy from a browser or a manual. */
const BELOW_ROOT =
  /\/(app\/explorer\.html|ui\/app(\/.*)?|stone-webviewer\/index\.html|studies|(studies|series|instances)\/[\da-f]+[.-][\da-f.-]+(\/.*)?)\/*$/;
const HTTPS_PORT = /^[^/]*:8?443(\/|$)/;

/** The root that was probably meant, without credentials. Undefined if it cannot be told. */
export function correctedAddress(given: string): string | undefined {
  const [, scheme = "", rest = ""] =
    /^(?:(\w*):?\/\/+)?(?:[^/?#]*@)?(.*)$/s.exec(given.trim()) ?? [];
  // A password with a / ? or # in it cannot be told from the address around it.
  if (rest.includes("@") || /^[/.]/.test(rest)) return undefined;
  const secure = /s$/i.test(scheme) || (!scheme && HTTPS_PORT.test(rest));
  const url = URL.parse(`${secure ? "https" : "http"}://${rest}`);
  return url ? url.origin + url.pathname.replace(BELOW_ROOT, "").replace(/\/+$/, "") : undefined;
}

export function parseAddress(given: string): URL {
  const url = URL.parse(given.trim());
  const refuse = (rule: string): UserError => {
    const corrected = correctedAddress(given);
    const credentials = given.includes("@") ? ", with --username and --password" : "";
    return new UserError(
      `The archive's address must be ${rule}${corrected ? `. Try ${corrected}${credentials}` : ""}`,
    );
  };
  if (!url?.hostname || !["http:", "https:"].includes(url.protocol))
    throw refuse("a URL that starts with http:// or https://");
  if (BELOW_ROOT.test(url.pathname)) throw refuse("a root, not a page or a resource below it");
  if (url.search || url.hash) throw refuse("a root, with no ? or # part");
  return url;
}

/** The same for each way to name this machine. */
export function canonicalBase(base: string): string {
  return base.replace(/\/\/(localhost|\[::1\])(?=[:/]|$)/, "//127.0.0.1");
}
