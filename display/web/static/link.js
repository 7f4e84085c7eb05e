// The event stream from the daemon. Silence counts as a lost connection, since a frozen daemon
// keeps its connections open.

/** @import {Heartbeat, Setup} from "./types.js" */

const SILENCE_MS = 1400;
const LATE_MS = 1000;
const CONNECT_MS = 5000;
const RETRY_MS = 400;

/**
 * Connects, and connects again after each loss.
 * @param {{setup(setup: Setup): void, beat(beat: Heartbeat): void, lost(): void}} listener
 */
export function connect(listener) {
  const source = new EventSource("/events");
  let watchdog = setTimeout(drop, CONNECT_MS);
  // The least delay seen, which includes the difference between the two clocks.
  let minDelay = Infinity;

  function drop() {
    clearTimeout(watchdog);
    source.close();
    setTimeout(connect, RETRY_MS, listener);
    listener.lost();
  }

  source.addEventListener("error", drop);
  source.addEventListener("setup", (event) => listener.setup(JSON.parse(event.data)));
  source.addEventListener("beat", (event) => {
    /** @type {Heartbeat} */
    const beat = JSON.parse(event.data);
    const delay = performance.now() - beat.sent_ms;
    minDelay = Math.min(minDelay + 1, delay); // the 1 lets the clocks drift
    // A heartbeat that was delayed in a buffer may hold an expired green.
    if (delay - minDelay > LATE_MS) return drop();
    clearTimeout(watchdog);
    watchdog = setTimeout(drop, SILENCE_MS - (delay - minDelay));
    listener.beat(beat);
  });
}
