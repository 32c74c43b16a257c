// Ends the processes that each test has started.
import { cleanUp, cleanUpMark } from "./processes";

// What a test starts ends with it; what a beforeAll starts ends with the file.
let mark = 0;
beforeEach(() => {
  mark = cleanUpMark();
});
afterEach(() => cleanUp(mark));
afterAll(() => cleanUp());
