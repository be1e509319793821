/** Holds whoever awaits `pass()` until the test opens it, or fails it. */
export function gate() {
  let arrive, open, fail;
  const reached = new Promise((resolve) => (arrive = resolve));
  const opened = new Promise((resolve, reject) => ([open, fail] = [resolve, reject]));
  const pass = () => {
    arrive();
    return opened;
  };
  return { reached, pass, open, fail };
}

export function never() {
  return new Promise(() => undefined);
}
