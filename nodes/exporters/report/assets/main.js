// Connects the network, the map, the structure, the table and the viewer.
"use strict";

if (LINKS.length) {
  const confidence = byId("confidence");
  const viewer = byId("viewer");
  const bringViewerIntoSight = () => {
    if (viewer.getBoundingClientRect().top > innerHeight / 2) {
      viewer.scrollIntoView({ behavior: "smooth", block: "nearest" });
    }
  };
  const offerLinks = () => {
    const links = linksDownTo(confidence.value);
    map.offer(links, linksDownTo(confidence.value, LOOPS));
    table.offer(links);
  };
  /** Lowers the confidence as far as it takes to list this link. */
  const admit = (link) => {
    if (!link || linksDownTo(confidence.value).includes(link)) return;
    confidence.value = link.confidence;
    offerLinks();
  };
  const showSpectrum = (link) => {
    admit(link);
    table.reveal(link);
    bringViewerIntoSight();
  };
  const map = proteinBrowser(showSpectrum);
  const structure = DATA.structures.length ? structureView(showSpectrum) : null;
  const table = linkTable((link) => {
    showLink(link);
    map.mark(link);
    structure?.mark(link);
  });
  if (DATA.network.edges.length) {
    proteinNetwork((title, isWanted) => {
      admit(LINKS.find(isWanted)); // a sure pair can rest on several less sure links
      table.restrict(title, isWanted);
      byId("crosslinks").scrollIntoView({ behavior: "smooth" });
    });
  }
  // Low-confidence links are mostly wrong, so the page never opens on them.
  confidence.value = LINKS[0].confidence === "medium" ? "medium" : "high";
  byId("link-table").tBodies[0].addEventListener("click", bringViewerIntoSight);
  confidence.addEventListener("input", offerLinks);
  offerLinks();
}
