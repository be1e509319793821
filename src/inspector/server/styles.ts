// Text in a module, since the build only turns TypeScript into JavaScript. The tag has Prettier format it.
const css = String.raw;

export const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="8" fill="#0b7ea8"/><path d="M6 9c9 0 7 7 14 7M6 23c9 0 7-7 14-7M6 16h20" fill="none" stroke="#fff" stroke-width="2.4" stroke-linecap="round"/></svg>`;

const THEME = css`
  :root {
    color-scheme: light dark;
    --page: #f3f5f8;
    --panel: #fff;
    --sunken: #f5f7fa;
    --line: #e1e6ed;
    --edge: #93a0b2;
    --text: #16202e;
    --faint: #5f6d80;
    --accent: #0b7ea8;
    --on-accent: #fff;
    --good: #15804f;
    --warn: #a8620a;
    --bad: #cf3347;
    --void: #dde3ea;
    --mono: ui-monospace, 'JetBrains Mono', Menlo, Consolas, 'Liberation Mono', monospace;
  }
  @media (prefers-color-scheme: dark) {
    :root {
      --page: #0b1017;
      --panel: #131a24;
      --sunken: #19222e;
      --line: #253040;
      --edge: #5d6d83;
      --text: #e4ebf4;
      --faint: #8f9db1;
      --accent: #3cb9e6;
      --on-accent: #06202b;
      --good: #46cf90;
      --warn: #f0b04f;
      --bad: #ff7585;
      --void: #273344;
    }
  }
  .colour-0 {
    --colour: #7c6cf0;
  }
  .colour-1 {
    --colour: #12a594;
  }
  .colour-2 {
    --colour: #e0810f;
  }
  .colour-3 {
    --colour: #d6499b;
  }
  .colour-4 {
    --colour: #3b82f6;
  }
  .colour-5 {
    --colour: #74a518;
  }
  .colour-6 {
    --colour: #a8744f;
  }
  .colour-7 {
    --colour: #b05fe0;
  }
`;

// Nothing is animated: the browser often shares its cores with the job.
const FRAME = css`
  * {
    box-sizing: border-box;
    scrollbar-width: thin;
    scrollbar-color: var(--void) transparent;
  }
  body {
    margin: 0;
    background: var(--page);
    color: var(--text);
    font:
      13px/1.4 Inter,
      -apple-system,
      'Segoe UI',
      Roboto,
      'Liberation Sans',
      sans-serif;
  }
  h1,
  h2,
  h3,
  p,
  dl,
  dd,
  ul,
  ol {
    margin: 0;
    padding: 0;
  }
  ul,
  ol {
    list-style: none;
  }
  b {
    font-weight: 600;
  }
  a {
    color: inherit;
  }
  code,
  time {
    font: 11px var(--mono);
    color: var(--faint);
  }
  :focus-visible {
    outline: 2px solid var(--accent);
    outline-offset: -1px;
  }
  button,
  input[type='search'] {
    font: inherit;
    color: inherit;
    background: var(--panel);
    border: 1px solid var(--line);
    border-radius: 7px;
    padding: 5px 11px;
  }
  input {
    accent-color: var(--accent);
  }
  button {
    cursor: pointer;
    font-weight: 500;
    white-space: nowrap;
  }
  button:hover:enabled {
    border-color: var(--edge);
  }
  button:disabled {
    opacity: 0.45;
    cursor: default;
  }
  button.primary {
    background: var(--accent);
    border-color: var(--accent);
    color: var(--on-accent);
    font-weight: 600;
  }
  button.danger {
    color: var(--bad);
    padding: 2px 10px;
    font-size: 12px;
  }
  button.danger:hover:enabled {
    border-color: var(--bad);
  }

  header,
  main {
    max-width: 1600px;
    margin: auto;
    padding: 14px 20px;
  }
  header {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 8px 12px;
  }
  main {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: 12px;
    padding-top: 0;
  }
  .logo {
    width: 28px;
    fill: var(--accent);
  }
  .logo path {
    fill: none;
    stroke: var(--on-accent);
    stroke-width: 2.4;
    stroke-linecap: round;
  }
  .brand,
  h1 {
    font-size: 17px;
    font-weight: 650;
    letter-spacing: -0.01em;
  }
  h1 {
    font-weight: 400;
    max-width: min(40ch, 100%);
    padding-left: 12px;
    border-left: 1px solid var(--edge);
    line-height: 1.2;
  }
  h1,
  .chip,
  .split .id,
  .position,
  .who small,
  .lanes small,
  .track span,
  .plot .legend span,
  .tools code,
  nav span,
  .words {
    overflow: hidden;
    text-overflow: ellipsis;
    white-space: nowrap;
  }
  .progress {
    display: flex;
    align-items: center;
    gap: 8px;
    width: 180px;
    color: var(--faint);
  }
  .notice {
    flex: 1;
    text-align: right;
    color: var(--faint);
  }

  .panel,
  .figures {
    background: var(--panel);
    border: 1px solid var(--line);
    border-radius: 12px;
    min-width: 0;
  }
  .panel {
    contain: layout paint;
    display: flex;
    flex-direction: column;
    padding: 10px 16px 14px;
  }
  .heading {
    display: flex;
    align-items: center;
    justify-content: space-between;
    gap: 16px;
    min-height: 28px;
    margin-bottom: 8px;
  }
  h2 {
    font-size: 14px;
    font-weight: 620;
    white-space: nowrap;
  }
  .tools,
  .tools label {
    display: flex;
    align-items: center;
    gap: 4px;
    min-width: 0;
    color: var(--faint);
  }
  .tools label {
    flex: none;
    margin-left: 8px;
  }
  .tools input[type='search'] {
    width: 180px;
    padding: 3px 10px;
    background: var(--sunken);
    color: var(--text);
  }
  .pair,
  .trio {
    display: grid;
    gap: 12px;
  }
  .pair {
    grid-template-columns: minmax(0, 7fr) minmax(0, 5.4fr);
  }
  .trio {
    grid-template-columns: repeat(3, minmax(0, 1fr));
  }
  .sideways {
    overflow-x: auto;
    min-width: 0;
  }
  .empty {
    margin: auto;
    padding: 12px;
    color: var(--faint);
    text-align: center;
  }
  .faint {
    color: var(--faint);
  }

  .figures {
    display: grid;
    grid-auto-flow: column;
    grid-auto-columns: 1fr;
    overflow: hidden;
  }
  .figures > div {
    padding: 11px 16px;
    box-shadow:
      -1px 0 var(--line),
      0 -1px var(--line);
  }
  .figures dt,
  .figures .detail {
    color: var(--faint);
    font-size: 12px;
  }
  .figures .value {
    font-size: 23px;
    font-weight: 620;
    letter-spacing: -0.02em;
    line-height: 1.3;
    color: var(--tone, inherit);
  }
  .figures dd,
  .progress,
  .legend b,
  .share,
  .plot {
    font-variant-numeric: tabular-nums;
  }

  .good {
    --tone: var(--good);
  }
  .warn {
    --tone: var(--warn);
  }
  .bad {
    --tone: var(--bad);
  }
  .done {
    --tone: var(--accent);
  }
  .pill,
  .tag {
    padding: 1px 8px;
    border-radius: 10px;
    font:
      500 11px/17px Inter,
      -apple-system,
      'Segoe UI',
      Roboto,
      'Liberation Sans',
      sans-serif;
    white-space: nowrap;
    color: var(--tone, var(--faint));
    background: color-mix(in srgb, var(--tone, var(--faint)) 13%, transparent);
  }
  .tag {
    border-radius: 4px;
    padding: 0 6px;
  }
  header .pill {
    font-size: 12px;
    padding: 3px 10px;
  }
  .bar {
    flex: 1;
    height: 6px;
    border-radius: 3px;
    background: var(--void);
    overflow: hidden;
  }
  .bar i {
    display: block;
    height: 100%;
    border-radius: 3px;
    background: var(--colour, var(--accent));
  }
  .legend {
    display: flex;
    flex-wrap: wrap;
    gap: 2px 14px;
    color: var(--faint);
    font-size: 12px;
  }
  .legend b {
    color: var(--text);
  }
  .legend i {
    display: inline-block;
    flex: none;
    width: 9px;
    height: 9px;
    margin-right: 5px;
    border-radius: 2px;
    background: var(--colour);
  }

  .failure {
    padding: 10px 16px;
    border: 1px solid var(--bad);
    border-radius: 12px;
    overflow-wrap: anywhere;
    background: color-mix(in srgb, var(--bad) 9%, var(--panel));
  }
  .list {
    max-height: 280px;
    overflow-y: auto;
  }
  .list li {
    display: flex;
    flex-wrap: wrap;
    align-items: baseline;
    gap: 2px 12px;
    padding: 6px 0;
    border-top: 1px solid var(--line);
    overflow-wrap: anywhere;
  }
  #members .list {
    display: flex;
    flex-wrap: wrap;
    gap: 6px;
  }
  #members li {
    padding: 5px 12px;
    border: 1px solid var(--line);
    border-radius: 8px;
  }
  .message {
    flex: 1 1 300px;
    white-space: pre-wrap;
  }
`;

const SPLITS = css`
  .finished {
    --colour: var(--accent);
  }
  .read {
    --colour: color-mix(in srgb, var(--accent) 42%, var(--panel));
  }
  i.held {
    --colour: #f0b04f;
  }
  .givenBack {
    --colour: var(--bad);
  }
  .waiting {
    --colour: var(--void);
  }
  .sources {
    max-height: 640px;
    overflow-y: auto;
  }
  .source + .source {
    margin-top: 14px;
  }
  h3 {
    font: 600 12px var(--mono);
    margin-bottom: 6px;
    overflow-wrap: anywhere;
  }
  .cells {
    display: grid;
    gap: 2px;
  }
  .cells i {
    height: 10px;
    border-radius: 2px;
    background: var(--colour);
  }
  .source > .legend {
    margin: 8px 0 10px;
  }
  .scale {
    margin-left: auto;
  }
  .holder {
    display: grid;
    grid-template-columns: 196px minmax(0, 1fr) auto;
    gap: 4px 12px;
    align-items: center;
    min-height: 45px;
    padding: 2px 0;
    border-top: 1px solid var(--line);
  }
  .holder:last-child {
    padding-bottom: 0;
    min-height: 36px;
  }
  .who {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 0 8px;
    min-width: 0;
  }
  .who small {
    width: 100%;
    padding-left: 14px;
    color: var(--faint);
    font-size: 11px;
    line-height: 12px;
  }
  .reader::before {
    content: '';
    display: inline-block;
    width: 8px;
    height: 8px;
    margin-right: 6px;
    border-radius: 50%;
    background: var(--colour);
  }
  .split {
    display: grid;
    grid-template-columns: minmax(0, 1fr) auto 24% 30px;
    gap: 8px;
    align-items: center;
    min-height: 20px;
    font: 11.5px var(--mono);
  }
  .share,
  .position,
  .remarks {
    color: var(--faint);
  }
  .share,
  .position {
    text-align: right;
  }
  .position {
    grid-column: span 2;
  }
  /* Ids differ at their ends, so a long one loses its start. */
  .split .id,
  .chip {
    direction: rtl;
    text-align: left;
  }
  .remarks {
    display: flex;
    justify-content: end;
    align-items: center;
    gap: 6px;
  }
  .chips {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 5px;
    height: 21px;
    overflow: hidden;
  }
  .chip {
    max-width: 200px;
    padding: 0 6px;
    border: 1px solid var(--colour);
    border-radius: 5px;
    font: 11px/19px var(--mono);
    background: color-mix(in srgb, var(--colour) 10%, transparent);
  }
  .chip.read {
    border-style: dashed;
    border-color: var(--accent);
    background: none;
  }
`;

const SEQUENCE = css`
  #sequence .sideways {
    flex: 1;
    display: flex;
    min-height: 300px;
  }
  .diagram {
    --gutter: 52px;
    min-width: calc(var(--gutter) + var(--lanes) * 66px);
    position: relative;
    flex: 1;
  }
  .lanes,
  .lifelines {
    position: absolute;
    left: var(--gutter);
    right: 0;
    display: flex;
  }
  .lanes > *,
  .lifelines > * {
    flex: 1;
    min-width: 0;
  }
  .lanes div {
    display: flex;
    flex-direction: column;
    align-items: center;
    font-size: 10px;
    line-height: 13px;
    white-space: nowrap;
    color: var(--colour, inherit);
  }
  .lanes small {
    max-width: 100%;
    color: var(--faint);
    font-size: 10px;
  }
  .lifelines {
    top: 26px;
    bottom: 0;
  }
  .lifelines i {
    background: linear-gradient(var(--line), var(--line)) center / 1px 100% no-repeat;
  }
  /* Reversed, so that it stays at the newest row unless someone scrolls back. */
  .rows {
    position: absolute;
    inset: 26px 0 0;
    display: flex;
    flex-direction: column-reverse;
    overflow: hidden auto;
    scrollbar-width: none;
    border-top: 1px solid var(--line);
  }
  .rows .empty {
    background: var(--panel);
  }
  .rows ol {
    margin-bottom: auto;
  }
  .rows li {
    display: flex;
    height: 25px;
    contain: strict;
    color: var(--colour, var(--faint));
  }
  .rows time {
    width: var(--gutter);
    flex: none;
    padding-top: 11px;
    font-size: 10px;
  }
  .rows .commit {
    color: var(--accent);
  }
  .rows .failure {
    color: var(--bad);
    padding: 0;
    border: 0;
    border-radius: 0;
    background: color-mix(in srgb, var(--bad) 10%, transparent);
  }
  .rows .recovery {
    color: var(--warn);
  }
  .track {
    position: relative;
    flex: 1;
  }
  .track > * {
    position: absolute;
  }
  .track span {
    top: 3px;
    margin-left: 8px;
    font: 500 10.5px/14px var(--mono);
  }
  .line {
    top: 18px;
    border-top: 1px solid;
  }
  .tail {
    top: 16px;
    width: 5px;
    height: 5px;
    margin-left: -2.5px;
    border-radius: 50%;
    background: currentColor;
  }
  .head {
    top: 15px;
    width: 7px;
    height: 7px;
    margin-left: -7px;
    background: currentColor;
    clip-path: polygon(0 0, 100% 50%, 0 100%);
  }
  .head.leftward {
    margin-left: 0;
    clip-path: polygon(100% 0, 0 50%, 100% 100%);
  }
`;

const PLOTS = css`
  .trio .panel {
    min-height: 196px;
  }
  .main {
    --colour: var(--accent);
  }
  .strong {
    --colour: var(--text);
  }
  .size {
    --colour: var(--warn);
  }
  .restart {
    --colour: var(--bad);
  }
  .plot {
    display: grid;
    grid-template: 96px auto auto / auto minmax(0, 1fr);
    gap: 4px 8px;
    font-size: 10.5px;
    color: var(--faint);
  }
  .ticks {
    display: flex;
    flex-direction: column;
    justify-content: space-between;
    margin: -7px 0;
    text-align: right;
  }
  .area {
    border-block: 1px solid var(--line);
    background: linear-gradient(var(--line), var(--line)) center / 100% 1px no-repeat;
  }
  .area svg {
    display: block;
    width: 100%;
    height: 100%;
    overflow: visible;
  }
  .area path {
    fill: none;
    stroke: var(--colour);
    stroke-width: 1.75;
    stroke-linejoin: round;
    stroke-linecap: round;
    vector-effect: non-scaling-stroke;
  }
  .area .fill {
    fill: var(--colour);
    opacity: 0.13;
    stroke: none;
  }
  .area .restart {
    stroke-width: 1;
    stroke-dasharray: 3 3;
  }
  .ends {
    grid-column: 2;
    display: flex;
    justify-content: space-between;
  }
  .plot .legend {
    grid-column: 1 / -1;
    flex-wrap: nowrap;
    gap: 12px;
    font-size: 11.5px;
  }
  .plot .legend li {
    display: flex;
    align-items: center;
    min-width: 0;
  }
  .plot .legend li:is(:first-child, :has(.restart)) {
    flex: none;
  }
  .bars {
    display: flex;
    gap: 2px;
    height: 100%;
  }
  .bars div {
    position: relative;
    flex: 1;
  }
  .bars i {
    position: absolute;
    left: 50%;
    translate: -50%;
    background: var(--colour);
  }
  .bars .main {
    bottom: 0;
    width: min(100%, 14px);
    min-height: 1px;
    border-radius: 2px 2px 0 0;
  }
  .bars .size {
    width: 5px;
    height: 5px;
    border-radius: 50%;
    outline: 1px solid var(--panel);
  }
  .bars .aborted {
    background: linear-gradient(var(--bad) 50%, transparent 0) center / 1px 6px repeat-y;
  }
`;

const ACTORS = css`
  .actors {
    display: grid;
    grid-template-columns: 280px minmax(0, 1fr);
    gap: 16px;
  }
  nav {
    max-height: 720px;
    overflow-y: auto;
    padding-right: 12px;
    border-right: 1px solid var(--line);
  }
  nav button {
    display: flex;
    justify-content: space-between;
    align-items: baseline;
    gap: 8px;
    width: 100%;
    padding-right: 8px;
    border-color: transparent;
    font-weight: 400;
  }
  nav [aria-pressed='true'] {
    background: color-mix(in srgb, var(--accent) 13%, transparent);
    font-weight: 600;
  }
  nav [aria-pressed='true'] code {
    color: var(--accent);
  }
  .statechart {
    display: block;
    width: 100%;
    margin: auto;
    font-family: var(--mono);
    font-variant-ligatures: none;
    --ground: var(--panel);
  }
  .statechart text {
    fill: var(--text);
    font-size: 12px;
    text-anchor: middle;
    dominant-baseline: central;
  }
  .state > rect {
    fill: var(--panel);
    stroke: var(--edge);
  }
  .state > .ring {
    fill: none;
  }
  .nest {
    --ground: var(--sunken);
  }
  .nest .nest {
    --ground: var(--panel);
  }
  .nest.lit {
    --ground: color-mix(in srgb, var(--accent) 5%, var(--panel));
  }
  .nest .nest.lit {
    --ground: color-mix(in srgb, var(--accent) 11%, var(--panel));
  }
  .nest > rect {
    fill: var(--ground);
    stroke: color-mix(in srgb, var(--edge) 55%, transparent);
  }
  .statechart .nest > text {
    text-anchor: start;
    font-weight: 700;
    fill: var(--faint);
  }
  .lit > rect {
    stroke: var(--accent);
  }
  .statechart .nest.lit > text {
    fill: var(--accent);
  }
  .leaf.lit > rect {
    fill: var(--accent);
  }
  .leaf.lit > .ring {
    stroke: var(--on-accent);
  }
  .statechart .leaf.lit > text {
    fill: var(--on-accent);
    font-weight: 700;
  }
  .edge {
    fill: none;
    stroke: var(--edge);
  }
  .edge.carried,
  .mark rect {
    stroke-dasharray: 3 3;
  }
  #arrowhead {
    fill: var(--edge);
  }
  .mark rect {
    fill: var(--ground);
    stroke: var(--edge);
  }
  .mark.initial rect {
    fill: var(--faint);
    stroke: none;
  }
  .label rect {
    fill: var(--ground);
  }
  .statechart :is(.label, .mark) text {
    font-size: 10px;
    fill: var(--faint);
  }
  .statechart .label .guard {
    fill: var(--warn);
  }
`;

const REPLAY = css`
  #stepper {
    position: sticky;
    top: 6px;
    z-index: 1;
    gap: 8px;
    padding: 10px 16px;
  }
  .controls {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 6px;
    font-variant-numeric: tabular-nums;
  }
  .controls .primary {
    width: 66px;
  }
  .controls > span {
    min-width: 104px;
    text-align: right;
  }
  .slider {
    flex: 1 1 200px;
    margin-left: 10px;
  }
  .slider input {
    display: block;
    width: 100%;
    margin: 0;
  }
  .marks {
    position: relative;
    height: 7px;
    margin: -7px 8px 0;
  }
  .marks i {
    position: absolute;
    width: 9px;
    height: 7px;
    margin-left: -4.5px;
    background: var(--bad);
    clip-path: polygon(0 0, 100% 0, 50% 100%);
  }
  .words {
    font-size: 15px;
    min-height: 21px;
    color: var(--tone, inherit);
  }
  .trial {
    color: var(--faint);
  }
  .trial b {
    color: var(--tone, var(--text));
  }
`;

const NARROW = css`
  @media (max-width: 1100px) {
    .pair {
      grid-template-columns: minmax(0, 1fr);
    }
    #sequence .sideways {
      min-height: 360px;
    }
  }
  @media (max-width: 900px) {
    header,
    main {
      padding-inline: 10px;
    }
    .trio,
    .actors {
      grid-template-columns: minmax(0, 1fr);
    }
    .figures {
      grid-auto-flow: row;
      grid-template-columns: repeat(3, 1fr);
    }
    nav {
      max-height: 200px;
      padding: 0 0 8px;
      border-right: 0;
      border-bottom: 1px solid var(--line);
    }
  }
  @media (max-width: 600px) {
    .panel {
      padding-inline: 12px;
    }
    .figures {
      grid-template-columns: repeat(2, 1fr);
    }
    .progress {
      flex: 1 1 140px;
    }
    .notice {
      order: 1;
      flex-basis: 100%;
      text-align: left;
    }
    .notice:empty {
      display: none;
    }
    .cells {
      gap: 1px;
    }
    .holder {
      grid-template-columns: minmax(0, 1fr) auto;
    }
    .holder {
      padding: 6px 0;
    }
    div.held {
      grid-area: 2 / 1 / 3 / 3;
    }
    .split {
      grid-template-columns: minmax(0, 1fr) auto 18% 30px;
    }

    .diagram {
      --gutter: 0px;
    }
    .rows time {
      display: none;
    }
    .words {
      white-space: normal;
    }
  }
`;

export const STYLES = [THEME, FRAME, SPLITS, SEQUENCE, PLOTS, ACTORS, REPLAY, NARROW].join('');
