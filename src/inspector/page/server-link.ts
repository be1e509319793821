import type { Frame } from '../frame.ts';
import { type Model, type Page, withFrame } from './model.ts';

const RETRY_MS = 2000;
const QUIET_MS = 4000;
const NOTICE_MS = 5000;
const token = new URLSearchParams(location.search).get('token');
let noticeTimer: number | undefined;

function urlOf(path: string, query: Record<string, string>): string {
  return `${path}?${new URLSearchParams(query).toString()}`;
}

export async function request<T>(method: 'GET' | 'POST', path: string, query: Record<string, string> = {}): Promise<T> {
  const headers: HeadersInit = token ? { authorization: `Bearer ${token}` } : {};
  // Under the page's own policy, a browser would send `Origin: null` with a POST.
  const response = await fetch(urlOf(path, query), { method, headers, referrerPolicy: 'strict-origin' });
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as T;
}

export function act<T>(page: Page, path: string, query: Record<string, string>, words: (answer: T) => string): void {
  const tell = (notice: string): void => {
    page.change({ notice });
    clearTimeout(noticeTimer);
    noticeTimer = setTimeout(() => page.change({ notice: '' }), NOTICE_MS);
  };
  request<T>('POST', path, query).then(
    (answer) => tell(words(answer)),
    (error: Error) => tell(error.message),
  );
}

/** Returns a way to stop. */
export function followJob({ find, change }: Page): () => void {
  let events: EventSource;
  let timer: number | undefined;
  const later = (delayMs: number, callback: () => void): void => {
    clearTimeout(timer);
    timer = setTimeout(callback, delayMs);
  };
  const connect = (): void => {
    let model: Model | undefined;
    events = new EventSource(urlOf('frames', token ? { find, token } : { find }));
    events.onmessage = ({ data }: MessageEvent<string>) => {
      model = withFrame(model, JSON.parse(data) as Frame);
      change({ model, link: 'open' });
      later(QUIET_MS, () => change({ link: 'quiet' }));
    };
    events.addEventListener('closed', () => {
      events.close();
      clearTimeout(timer);
      change({ link: 'closed' });
    });
    // The browser's own retry gives up after one refusal, and would keep a history that may be another run's.
    events.onerror = () => {
      events.close();
      change({ link: 'lost' });
      later(RETRY_MS, connect);
    };
  };
  connect();
  return () => {
    events.close();
    clearTimeout(timer);
  };
}

/** Returns a way to disregard the answer. */
export function loadStep({ step, find, change }: Page): () => void {
  let isWanted = true;
  request<Frame>('GET', 'frame', { step: String(step), find }).then(
    (frame) => isWanted && change({ model: withFrame(undefined, frame), link: 'open' }),
    () => isWanted && change({ link: 'lost', isPlaying: false }),
  );
  return () => (isWanted = false);
}
