// Connects the map, the table and the viewer.
"use strict";

if (LINKS.length) {
  const confidence = byId("confidence");
  const map = proteinBrowser((link) => {
    table.reveal(link);
    byId("viewer").scrollIntoView({ behavior: "smooth", block: "nearest" });
  });
  const table = linkTable((link) => {
    showLink(link);
    map.mark(link);
  });
  const offerLinks = () => {
    const links = linksDownTo(confidence.value);
    map.offer(links);
    table.offer(links);
  };
  // Low-confidence links are mostly wrong, so the page never opens on them.
  confidence.value = LINKS[0].confidence === "medium" ? "medium" : "high";
  confidence.addEventListener("input", offerLinks);
  offerLinks();
}
