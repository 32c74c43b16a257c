// Errors in plain words.

/** A fault that the user can mend. It is shown as its message alone, with no stack trace. */
export class UserError extends Error {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` that Node and SQLite put on their errors, or "". */
export function codeOf(error: unknown): string {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === "string" ? code : "";
}

const SYSTEM_CAUSES: Record<string, string> = {
  EACCES: "permission denied",
  EAI_AGAIN: "the host name could not be looked up",
  ECONNREFUSED: "connection refused",
  ECONNRESET: "the connection was cut",
  EHOSTUNREACH: "no route to the host",
  EISDIR: "it is a folder",
  ENOENT: "no such file or folder",
  ENOSPC: "the disk is full",
  ENOTDIR: "part of the path is not a folder",
  ENOTFOUND: "no such host",
  EPERM: "not permitted",
  EPIPE: "the connection was cut",
  EROFS: "the file system is read-only",
  ETIMEDOUT: "timed out",
};

/** A system error in plain words. */
export function causeOf(error: unknown): string {
  return SYSTEM_CAUSES[codeOf(error)] ?? messageOf(error);
}
