import { Markup } from './html';

export const PAGE_STYLE = new Markup(`
:root { color-scheme: light dark; --ink: #1b1f24; --soft: #59636e; --line: #d9dee3; --paper: #fff; --panel: #f5f7f9; --link: #0b5cad; --bad: #b3261e; --warn: #fff4d6; }
@media screen and (prefers-color-scheme: dark) { :root { --ink: #e6e9ec; --soft: #9aa5b1; --line: #333b44; --paper: #14181c; --panel: #1d2329; --link: #7ab8f5; --bad: #ff8a80; --warn: #3a3012; } }
body { max-width: 68rem; margin: 2rem auto; padding: 0 1rem; font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper); }
h1 { margin: 0; } h2 { margin: 2.2rem 0 .4rem; overflow-wrap: anywhere; } h3 { margin: 1.4rem 0 .3rem; font-size: 1rem; }
p { margin: .3rem 0; } a { color: var(--link); text-decoration: none; } code { font: .88em ui-monospace, monospace; } h2 code { font-size: .8em; }
.soft, th, small { color: var(--soft); } small { display: block; } .bad { color: var(--bad); font-weight: 600; }
.cards { display: flex; flex-wrap: wrap; gap: .8rem; margin: 1.2rem 0; }
.cards div { flex: 1 1 9rem; padding: .7rem 1rem; border-radius: 8px; background: var(--panel); } .cards b { display: block; font-size: 1.7rem; }
.notice { margin: 1rem 0; padding: .7rem 1rem; border-radius: 8px; background: var(--warn); overflow-wrap: anywhere; } .notice ul { margin: .3rem 0; }
.scroll { overflow-x: auto; } table { width: 100%; border-collapse: collapse; }
th, td { padding: .45rem .7rem; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top; } th { font-size: .85rem; font-weight: 600; }
td:first-child { white-space: nowrap; } .number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
svg { width: 100%; min-width: 36rem; } svg rect { fill: var(--link); } svg line { stroke: var(--line); } svg text { fill: var(--soft); font-size: 12px; }
footer { margin-top: 2.5rem; font-size: .85rem; color: var(--soft); }
`);
