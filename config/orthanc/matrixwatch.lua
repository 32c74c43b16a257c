-- Tells matrixwatch of each registration and radiotherapy object that is stored. See docs/push.md.
-- It needs sh and curl, and reads two variables from Orthanc's environment:
--   MATRIXWATCH_NOTIFY_URL   such as http://127.0.0.1:9213/api/v1/notify; without it, nothing is sent
--   MATRIXWATCH_HINT_TOKEN   if matrixwatch has a token

-- With curl's time limit, this bounds the number of processes. Polling finds the rest.
local MOST_PER_SECOND = 10

-- Orthanc answers no HTTP request while Lua waits, so HttpPost would hold up ingest. One shell
-- takes the hints from a pipe instead, and waits for none of them. printf is built into the
-- shell, which keeps the token out of the list of processes.
local SENDER = [[
exec >/dev/null 2>&1
while read -r body; do
  printf 'Authorization: Bearer %s' "$MATRIXWATCH_HINT_TOKEN" |
    curl --noproxy "*" --max-time 10 --header @- --data-raw "$body" --url "$MATRIXWATCH_NOTIFY_URL" &
done]]

local sender, second, sent

local function isUid(text)
  return type(text) == "string" and #text <= 64 and text:match("^%d[%d.]*$")
end

function OnStoredInstance(_, tags)
  if not os.getenv("MATRIXWATCH_NOTIFY_URL") then return end
  local study, series, sop = tags.StudyInstanceUID, tags.SeriesInstanceUID, tags.SOPInstanceUID
  local modality = tostring(tags.Modality)
  if modality ~= "REG" and not modality:match("^RT") then return end
  if not (isUid(study) and isUid(series) and isUid(sop)) then return end
  if second ~= os.time() then second, sent = os.time(), 0 end
  sent = sent + 1
  if sent > MOST_PER_SECOND then return end
  sender = sender or io.popen(SENDER, "w")
  if not sender then return end
  local body = '{"studyInstanceUid":"%s","seriesInstanceUid":"%s","sopInstanceUid":"%s"}\n'
  sender:write(body:format(study, series, sop))
  -- If the shell has ended, the next hint starts another.
  if not sender:flush() then sender = nil end
end
