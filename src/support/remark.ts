// What an examination has found, for `doctor` and the start-up log.
export interface Remark {
  status: "ok" | "note" | "problem";
  text: string;
}
