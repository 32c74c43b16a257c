// What a client is told of an unexpected error, whose own text may say too much.
export const INTERNAL_ERROR = "Internal error; see the log";
