/** Asks the monitor. Throws an Error whose message is for the viewer. */
export async function get(route, query = {}, seconds = 10) {
  let response, body;
  try {
    response = await fetch(`api/${route}?${new URLSearchParams(query)}`, {
      signal: AbortSignal.timeout(seconds * 1000),
    });
    body = await response.text();
  } catch {
    throw new Error("The monitor does not answer.");
  }
  if (!response.ok) throw new Error(body);
  return JSON.parse(body);
}
