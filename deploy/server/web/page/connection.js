// Talking to the server. Every request carries the token, which is the query of the page's address.

const SILENCE_MS = 5000; // the server sends something every second
const RETRY_MS = 1000;

// Calls `handlers[name](value)` for each event, and `onAway(words)` whenever the stream is lost.
// A hidden tab holds no stream: a browser allows only six connections to one server.
function listen(handlers, onAway) {
  let [source, timer] = [null, 0];
  const unseen = new Map(); // the latest of each event: a page that draws slowly skips the rest

  function close() {
    clearTimeout(timer);
    source?.close();
    unseen.clear();
  }

  function retry(words) {
    close();
    onAway(words);
    timer = setTimeout(open, RETRY_MS);
  }

  function expectMore() {
    clearTimeout(timer);
    timer = setTimeout(() => retry("Skyhaul does not answer."), SILENCE_MS);
  }

  function handleUnseen() {
    const events = [...unseen];
    unseen.clear();
    for (const [name, text] of events) handlers[name](JSON.parse(text));
  }

  function open() {
    close();
    if (document.hidden) return;
    source = new EventSource(`events${location.search}`);
    expectMore();
    for (const name of Object.keys(handlers)) {
      source.addEventListener(name, (event) => {
        expectMore();
        if (unseen.size === 0) requestAnimationFrame(handleUnseen);
        unseen.set(name, event.data);
      });
    }
    // The browser closes a stream for good only if the server answered with an error.
    source.onerror = () =>
      retry(
        source.readyState === EventSource.CLOSED
          ? "Skyhaul refuses this page: too many are open, or a new fleet has a new address."
          : "The connection to Skyhaul is lost. The fleet may have ended.",
      );
  }

  document.addEventListener("visibilitychange", open);
  open();
}

// The server's answer, or an error with its words.
async function ask(path, body) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`${path}${location.search}`, options).catch(() => {
    throw new Error("Skyhaul cannot be reached.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}
