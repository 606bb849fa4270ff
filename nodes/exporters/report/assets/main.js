// Connects the map, the table and the viewer.
"use strict";

if (LINKS.length) {
  const confidence = byId("confidence");
  const viewer = byId("viewer");
  const bringViewerIntoSight = () => {
    if (viewer.getBoundingClientRect().top > innerHeight / 2) {
      viewer.scrollIntoView({ behavior: "smooth", block: "nearest" });
    }
  };
  const map = proteinBrowser((link) => {
    table.reveal(link);
    bringViewerIntoSight();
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
  byId("link-table").tBodies[0].addEventListener("click", bringViewerIntoSight);
  confidence.addEventListener("input", offerLinks);
  offerLinks();
}
