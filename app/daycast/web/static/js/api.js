// Reading the API. Addresses are relative, so the page also works under a proxy's path prefix.

const KEY = "daycast.key";
let key = null;
try {
  key = sessionStorage.getItem(KEY);
} catch {
  // Storage is blocked: a key lasts as long as the page.
}

export function setKey(value) {
  key = value;
  try {
    if (value) sessionStorage.setItem(KEY, value);
    else sessionStorage.removeItem(KEY);
  } catch {
    // As above.
  }
}

export const hasKey = () => Boolean(key);

/** X-Requested-With keeps the server from raising the browser's password dialog: the page asks for a key itself. */
export const headers = () => ({ "X-Requested-With": "fetch", ...(key && { Authorization: `Bearer ${key}` }) });

/** A refusal in the server's own words. Status 0 means that no answer came. */
export class Problem extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** A browser takes a bare `.` or `..` out of a path, even if encoded. The server knows them with a space after. */
const segment = (part) => encodeURIComponent(part === "." || part === ".." ? `${part} ` : part);

/** An address under v1/ from the parts of its path and, last, its query. */
export function url(...parts) {
  const query = typeof parts.at(-1) === "object" ? parts.pop() : {};
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null));
  return `v1/${parts.map(segment).join("/")}${String(search) && `?${search}`}`;
}

export async function request(address, options = {}) {
  let response;
  try {
    response = await fetch(address, { cache: "no-cache", ...options, headers: { ...headers(), ...options.headers } });
  } catch {
    throw new Problem(0, "The server did not answer.");
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Problem(response.status, problem.detail ?? `The server answered with status ${response.status}.`);
}

export const get = async (address) => (await request(address)).json();

/** With `writeKey`, that is sent in place of the key to read. */
export async function post(address, body, writeKey) {
  const own = { "Content-Type": "application/json", ...(writeKey && { Authorization: `Bearer ${writeKey}` }) };
  return (await request(address, { method: "POST", headers: own, body: JSON.stringify(body) })).json();
}

/** A list's first page with the items of all its pages. */
export async function whole(address) {
  const first = await get(address);
  for (let page = first; page.next;) {
    // Only the query is taken: behind a proxy the server may not know its public address.
    page = await get(address.split("?")[0] + new URL(page.next, location).search);
    first.items = first.items.concat(page.items);
  }
  return first;
}

export const list = async (address) => (await whole(address)).items;
