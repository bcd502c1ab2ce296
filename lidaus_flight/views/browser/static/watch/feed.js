// The flight as the server tells it. After a reload or a break, the server tells it all again.

const RETRY_MS = 1000;
const SILENCE_MS = 3500; // the server speaks at least once a second

/** @returns {Flight} */
function noFlight() {
  const operator = { to_do: [], question: null };
  return {
    flight: null,
    now: null,
    tour: null,
    marks: null,
    devices: [],
    operator,
    speed: null,
    ended: null,
    trail: [],
    notices: [],
  };
}

/** @param {(flight: Flight, news: News) => void} onNews @param {(isInTouch: boolean, flight: Flight) => void} onTouch */
export function follow(onNews, onTouch) {
  let flight = noFlight();
  let watchdog = 0;

  function connect() {
    const socket = new WebSocket(new URL("flight", location.href).href.replace("http", "ws"));
    socket.addEventListener("message", ({ data }) => {
      /** @type {News} */
      const news = JSON.parse(data);
      const { fresh, trail = [], notices = [], ...replaced } = news;
      const before = fresh ? noFlight() : flight;
      flight = { ...before, ...replaced, trail: before.trail.concat(trail), notices: before.notices.concat(notices) };
      onNews(flight, news);
      onTouch(true, flight);
      clearTimeout(watchdog);
      watchdog = setTimeout(() => onTouch(false, flight), SILENCE_MS);
    });
    socket.addEventListener("close", () => {
      onTouch(false, flight);
      if (!flight.ended) setTimeout(connect, RETRY_MS);
    });
  }
  connect();
}
