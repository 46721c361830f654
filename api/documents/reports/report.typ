// Lays out a report. Everything in it comes as JSON strings, which are never read as markup.
#let report = json(bytes(sys.inputs.report))
#let grey = luma(70)
#let rule = 0.4pt + luma(150)

// Let a long word with no spaces break, rather than run off the page.
#show regex("\S{28,}"): it => it.text.clusters().map(c => box(c)).join()
// A figure stays on one line with its per cent sign.
#show regex("[0-9.]{1,9} %"): box
#set document(title: report.title + " " + report.identity)
// This font comes with typst, so a report breaks into the same pages on every computer.
#set text(font: "Libertinus Serif", size: 9pt, hyphenate: false)
#set par(leading: 0.45em, spacing: 0.6em)
#set page(
  paper: "a4",
  flipped: report.is_landscape,
  margin: (x: 13mm, top: 11mm, bottom: 16mm),
  background: if report.stamp != none { rotate(-40deg, text(80pt, luma(235), report.stamp)) },
  footer: text(7pt, grey, {
    line(length: 100%, stroke: rule)
    grid(
      columns: (1fr, if report.identity.clusters().len() > 60 { 1fr } else { auto }),
      gutter: 4mm,
      report.footer.join(" "),
      context [#report.identity, page #counter(page).display("1 of 1", both: true)],
    )
  }),
)
#show heading: it => block(above: 1em, below: 0.5em, sticky: true, width: 100%,
  inset: (bottom: 2.5pt), stroke: (bottom: rule), text(9.5pt, it.body))

#let logo(key) = if key in sys.inputs {
  pad(right: 4mm, image(bytes(json(bytes(sys.inputs.at(key)))), width: 24mm, height: 13mm, fit: "contain"))
}
#grid(
  columns: (auto, 1fr, auto, auto),
  align: (top, top, top, top + right),
  logo("logo"),
  pad(right: 4mm, {
    text(13pt, weight: "bold", report.lab.first())
    for words in report.lab.slice(1) { linebreak(); words }
  }),
  logo("accreditation_logo"),
  // A long number wraps, and leaves room for the laboratory's name.
  box(width: if report.identity.clusters().len() > 40 { 62mm } else { auto }, {
    text(13pt, weight: "bold", report.kind)
    for words in report.issue { linebreak(); words }
  }),
)
#block(above: 3mm, below: 2mm, text(10.5pt, weight: "bold", report.title))
#if report.verdict.len() > 0 {
  let ink = if report.adverse { rgb("#8f1016") } else { black }
  block(width: 100%, stroke: 1.6pt + ink, inset: 7pt, {
    text(17pt, ink, weight: "bold", report.verdict.first())
    for words in report.verdict.slice(1) { par(text(10.5pt, words)) }
  })
}
#for words in report.banners {
  block(width: 100%, stroke: 0.9pt, inset: 4pt, text(weight: "bold", words))
}

#let leads(pairs) = block(below: 8pt, grid(
  columns: (1fr, 1fr),
  column-gutter: 8mm,
  ..pairs.map(((name, value)) => [#text(10pt, name) \ #text(17pt, weight: "bold", value)]),
))

#let results(pairs, across) = grid(
  columns: (1fr, auto) * across,
  column-gutter: (2mm, 8mm, 2mm),
  row-gutter: 4pt,
  ..pairs.map(((name, value)) => (name, text(weight: "bold", value))).flatten(),
)

// Long facts have a line each, and short ones go three to a line. The first stays first.
#let facts(pairs, columns: 3) = {
  let fact((name, value)) = par(hanging-indent: 3mm)[#text(grey, name + ":") #value]
  let long(pair) = columns > 1 and pair.join().clusters().len() > 44
  grid(
    columns: (1fr,) * columns,
    column-gutter: 3mm,
    row-gutter: 4pt,
    ..pairs.filter(pair => not long(pair) and not long(pairs.first())).map(fact),
    ..pairs.filter(long).map(pair => grid.cell(x: 0, colspan: columns, fact(pair))),
    ..pairs.filter(pair => not long(pair) and long(pairs.first())).map(fact),
  )
}

#let rows(section) = table(
  columns: section.widths.map(width => if width == 0 { auto } else { width * 1fr }),
  align: (x, y) => (if y == 0 { bottom } else { top }) + if section.aligns.at(x) == "r" { right } else { left },
  stroke: (_, y) => if section.is_to_write_on and y > 0 { rule } else { (bottom: if y == 0 { rule } else { 0.2pt + luma(200) }) },
  fill: (_, y) => if y in section.marked { rgb("#f6dcdc") },
  // Words that follow a figure stand off from it.
  inset: (x, y) => (rest: 3pt, y: if section.is_to_write_on and y > 0 { 11pt } else if section.is_roomy { 3.2pt } else { 2.2pt }, left: if x > 0 and section.aligns.slice(x - 1, x + 1) == "rl" { 7pt } else if x > 0 and section.is_roomy { 6pt } else { 3pt }),
  table.header(..section.rows.first().map(heading => text(8pt, grey, heading))),
  ..section.rows.enumerate().slice(1).map(((y, row)) => row.map(cell => table.cell(
    breakable: cell.len() > 400, text(weight: if y in section.marked { "bold" } else { "regular" }, cell),
  ))).flatten(),
)

#let body(section, columns: 3) = {
  if section.title != "" { heading(section.title) }
  if section.leads.len() > 0 { leads(section.leads) }
  if section.pairs.len() > 0 {
    if section.strong { results(section.pairs, calc.min(columns, 2)) } else { facts(section.pairs, columns: columns) }
  }
  if section.rows.len() > 0 { rows(section) }
  if section.wide_svg != none { image(bytes(section.wide_svg), format: "svg") }
  for words in section.lines { par(words) }
}

#let shown(section) = if section.svg == none { body(section) } else {
  block(above: 0.9em, grid(
    columns: (auto, 1fr),
    column-gutter: 3mm,
    image(bytes(section.svg), format: "svg"),
    body(section, columns: 1),
  ))
}
#for section in report.sections { shown(section) }

// The signature keeps the statements on its page, so that it is never on one alone.
#if report.statements.len() > 0 {
  heading[Statements]
  block(breakable: false, width: 100%, grid(
    columns: (1fr, if report.signature.len() > 0 { 50mm } else { 0mm }),
    column-gutter: 4mm,
    for words in report.statements { par(words) },
    if report.signature.len() > 0 {
      block(width: 100%, stroke: 0.9pt, inset: 4pt, {
        text(weight: "bold", report.signature.first())
        for words in report.signature.slice(1) { linebreak(); words }
      })
    },
  ))
}
#if report.plots.len() > 0 { pagebreak() }
#for section in report.plots { shown(section) }
#align(center, text(grey)[End of report])
