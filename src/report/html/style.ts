import { Markup } from './markup';

export const PAGE_STYLE = new Markup(`
:root { color-scheme: light dark; --ink: #1b1f24; --soft: #59636e; --line: #d9dee3; --paper: #fff; --panel: #f5f7f9; --link: #0b5cad; --bad: #b3261e; --good: #1a7f37; --warn: #fff4d6; --alarm: #fde7e5; }
@media screen and (prefers-color-scheme: dark) { :root { --ink: #e6e9ec; --soft: #9aa5b1; --line: #333b44; --paper: #14181c; --panel: #1d2329; --link: #7ab8f5; --bad: #ff8a80; --good: #6fdd8b; --warn: #3a3012; --alarm: #44201d; } }
body { max-width: 70rem; margin: 2rem auto; padding: 0 1rem; font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper); overflow-wrap: anywhere; }
h1 { margin: 0 0 .4rem; font-size: 2.1rem; line-height: 1.2; } h2 { margin: 2.4rem 0 .4rem; font-size: 1.2rem; } h3 { margin: 1.8rem 0 .3rem; font-size: 1.1rem; }
p { margin: .3rem 0; } a { color: var(--link); text-decoration: none; } code { font: 13px ui-monospace, monospace; }
.soft, th, small { color: var(--soft); font-weight: 400; } small { display: block; } .bad { color: var(--bad); font-weight: 600; } .good { color: var(--good); font-weight: 600; } .word { white-space: nowrap; }
.panels { display: flex; flex-wrap: wrap; gap: .8rem; margin: 1.2rem 0; }
.panels section { flex: 1 1 24rem; min-width: 0; padding: .8rem 1rem; border-radius: 8px; background: var(--panel); } .panels h2 { margin: 0 0 .4rem; font-size: 1rem; }
.accounts, .accounts ul { margin: .2rem 0; padding: 0; list-style: none; } .accounts ul { padding-left: .6rem; border-left: 2px solid var(--line); } .accounts code { display: inline-block; }
.admin + .admin, .admin + p { margin-top: .6rem; padding-top: .5rem; border-top: 1px solid var(--line); } .fleet { margin: 1.2rem 0; } .fleet ~ .panels section { flex-basis: 100%; }
.notice, .alarm { margin: 1rem 0; padding: .7rem 1rem; border-radius: 8px; background: var(--warn); } .notice ul, .alarm ul { margin: .3rem 0; padding-left: 1.2rem; }
.alarm { background: var(--alarm); } .alarm b { color: var(--bad); }
table { width: 100%; border-collapse: collapse; } summary { padding: .5rem 0; color: var(--link); cursor: pointer; }
th, td { padding: .45rem .6rem; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top; } th { font-size: .85rem; font-weight: 600; white-space: nowrap; }
th:first-child, td:first-child { padding-left: 0; } .number { text-align: right; font-variant-numeric: tabular-nums; }
svg { width: 100%; } svg rect { fill: var(--link); } svg line { stroke: var(--line); } svg text { fill: var(--soft); font-size: 12px; }
footer { margin-top: 2.5rem; font-size: .85rem; color: var(--soft); }
@media (min-width: 62.01rem) { td:first-child { width: 21rem; } .fleet td:first-child { width: auto; } .fleet td:nth-child(-n + 2) div { width: max-content; max-width: 18rem; } .fleet tr > :last-child { padding-left: 2rem; } td:first-child code, code[title] { white-space: nowrap; } .number div { width: max-content; max-width: min(16rem, 22vw); margin-left: auto; } }
@media (max-width: 62rem) {
  body { margin: 1.2rem auto; } h1 { font-size: 1.6rem; } code { font-size: 12px; } .accounts ul code { font-size: 11px; } thead { display: none; } table, tbody, tr { display: block; }
  tr { padding: .6rem 0; border-bottom: 1px solid var(--line); } td, .number { display: flex; padding: 0; border: 0; text-align: left; } td.none { display: none; }
  td + td::before { flex: 0 0 6.6rem; color: var(--soft); content: attr(data-title); }
  .fleet tr { display: grid; grid-template-columns: 1fr auto; column-gap: 1rem; } .fleet td + td::before { content: none; }
  .fleet td:nth-child(2), .fleet td:nth-child(4) { grid-row: 2; color: var(--soft); } .fleet td:nth-child(3) { grid-area: 1 / 2; font-weight: 600; } .fleet .number { justify-content: end; }
  .fleet td:nth-child(4)::before { flex: none; margin-right: .3rem; content: "Senders:"; } .fleet td:last-child { grid-column: 1 / -1; }
}
`);
