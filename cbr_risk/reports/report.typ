#let doc = json("report.json")
#let muted = rgb("#48525d")
#set document(title: doc.title)
#set text(size: 10.5pt, fill: rgb("#1c2530"), hyphenate: false)
#set smartquote(enabled: false)
#set page(
  paper: "us-letter",
  margin: (x: 0.75in, top: 0.85in, bottom: 0.75in),
  header: align(center, text(size: 9pt, weight: "bold", doc.notice)),
  footer: context text(size: 8.5pt, fill: muted)[
    #doc.subtitle #h(1fr) Page #counter(page).display() of #counter(page).final().first()
  ],
)
#show heading: it => block(above: 20pt, below: 9pt, width: 100%, sticky: true, inset: (bottom: 4pt),
  stroke: (bottom: 1pt + rgb("#0b5c8a")), text(size: 14pt, it.body))

#let caption(words) = block(above: 12pt, below: 5pt, sticky: true, text(size: 9.5pt, weight: "bold", words))
#let paragraph(words, style) = {
  if style == "lead" { par(text(size: 12.5pt, words)) }
  else if style == "note" { block(above: 8pt, text(size: 9pt, fill: muted, words)) }
  else if style == "caption" { caption(words) }
  else if style == "code" { text(size: 8.5pt, raw(words, block: true)) }
  else { block(sticky: true, par(words)) }
}

#text(size: 9.5pt, fill: muted, doc.subtitle)
#block(above: 7pt, below: 12pt, text(size: if doc.title.len() > 60 { 14pt } else { 20pt }, weight: "bold", doc.title))

#for item in doc.blocks {
  if item.kind == "heading" {
    if item.new_page { pagebreak(weak: true) }
    heading(item.text)
  } else if item.kind == "text" {
    paragraph(item.text, item.style)
  } else if item.kind == "bullets" {
    text(size: 9.5pt, list(..item.entries))
  } else if item.kind == "links" {
    text(size: 9.5pt, list(..item.entries.map(entry => [#entry.text: #link(entry.url)])))
  } else if item.kind == "figures" {
    grid(columns: (1fr,) * item.entries.len(), inset: 7pt, stroke: 0.5pt + luma(170), ..item.entries.map(entry => stack(
      spacing: 6pt, text(size: 9pt, entry.label), text(size: 18pt, weight: "bold", entry.value),
      text(size: 8pt, fill: muted, entry.detail))))
  } else if item.kind == "table" {
    let widths = item.longest.zip(item.header).map(((cell, head)) => calc.max(
      calc.min(cell, 64), head.len() / 2, ..head.split(" ").map(word => word.len())) * 1fr + 3fr)
    block(breakable: item.rows.len() > 10, text(size: 8.5pt, table(
      columns: widths,
      inset: (x: 4pt, y: 3.5pt),
      align: (x, y) => (if item.numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
      stroke: (x, y) => (bottom: if y == 0 { 0.7pt } else { 0.3pt + luma(190) }),
      table.header(..item.header.map(strong)),
      ..item.rows.flatten())))
  } else {
    block(breakable: false, grid(
      columns: if item.entries.first().half { (1fr, 1fr) } else { 1fr },
      gutter: 12pt,
      ..item.entries.map(entry => {
        if entry.caption != "" { caption(entry.caption) }
        image(entry.file, width: 100%)
      })))
  }
}
