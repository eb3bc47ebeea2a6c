"""The style sheets of reports and of notebooks' displays."""

# It sets no colour of text or ground, so that a notebook's dark theme shows through.
SCOPED = """
.seria { line-height: 1.5; overflow-wrap: break-word; }
.seria p { max-width: 46rem; margin: .6em 0; }
.seria .warning, .seria .alarm { border-left: 4px solid #D55E00; padding: .4em .8em;
  background: rgba(213, 94, 0, .1); box-sizing: border-box; }
.seria .alarm { font-weight: 600; }
.seria .note { font-size: .9em; }
.seria .scroll { overflow-x: auto; margin: 0 0 1em; }
.seria h3 { font-size: 1em; margin: 1.4em 0 .3em; }
.seria table { border-collapse: collapse; font-variant-numeric: tabular-nums; table-layout: auto;
  margin: 0; color: inherit; }
.seria td, .seria th { padding: .2em 1.2em .2em 0; text-align: left; vertical-align: top;
  border-bottom: 1px solid rgba(128, 128, 128, .3); }
.seria th { vertical-align: bottom; }
.seria td.name { min-width: 9em; }
.seria .figure { white-space: nowrap; }
"""
PAGE = """
body { font: 15px system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 70rem;
  margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6em; line-height: 1.25; margin-bottom: .3em; }
h2 { border-bottom: 1px solid #ddd; margin-top: 2rem; }
.answer { font-size: 1.1em; }
.pictures { display: grid; gap: 1rem;
  grid-template-columns: repeat(auto-fill, minmax(min(21rem, 100%), 1fr)); }
img { width: 100%; }
summary { cursor: pointer; font-weight: 600; margin: 1.5em 0 .5em; }
pre { background: #f6f6f6; padding: 1rem; white-space: pre-wrap; overflow-wrap: anywhere; }
.seria .word { overflow-wrap: anywhere; }
@media print, (min-width: 40rem) {
  .assumptions td.name { min-width: 20em; }
}
@media screen and (max-width: 40rem) {
  body { margin-top: 1rem; }
  .answer { font-size: 1em; }
  .seria table { font-size: .87em; }
  .seria td, .seria th { padding-right: .8em; }
  /* Shadows show on the side where a table goes on. */
  .seria .scroll { background:
    linear-gradient(to right, #fff 40%, #fff0) left / 2.5rem 100% no-repeat local,
    linear-gradient(to left, #fff 40%, #fff0) right / 2.5rem 100% no-repeat local,
    linear-gradient(to right, #0004, #0000) left / .7rem 100% no-repeat scroll,
    linear-gradient(to left, #0004, #0000) right / .7rem 100% no-repeat scroll; }
}
@page { margin: 15mm; }
@media print {
  body { font-size: 10pt; max-width: none; margin: 0; padding: 0; }
  .seria p { max-width: none; }
  .pictures { display: block; }
  img { width: 49%; vertical-align: top; }
  img, tr, .seria p, .short { break-inside: avoid; }
  h2, h3 { break-after: avoid; }
  .seria .scroll { overflow: visible; }
  .seria table { font-size: 9pt; }
  .seria td, .seria th { padding-right: .8em; }
  details:not([open]) { display: none; }
}
"""
