// Going through the links and judging them: the buttons, the keys, and whether the verdicts are saved.

/** @import { Session } from "../session.js" */
import { button, html, muted, show, stepButton } from "../dom.js";
import { isPlaced } from "../links.js";

/** @param {Session} session */
export const verdictControls = (session) => {
  const buttons = { reject: "Reject", keep: "Keep" };
  const choices = Object.entries(buttons).map(([value, name]) =>
    button(name, () => session.toggleDecision(value), { value, class: value }),
  );
  const note = html("input", {
    id: "link-note",
    placeholder: "Note",
    "aria-label": "Note",
    autocomplete: "off",
    input: (event) => session.setNote(event.target.value),
  });
  const steps = html("span", { class: "pager" });
  const controls = html("span", { class: "verdict" }, choices, note);
  session.on(["filter", "choice"], () => {
    const { chosen, place, listed } = session;
    // A decisions file names a link by its proteins and positions.
    controls.hidden = !chosen || !isPlaced(chosen);
    for (const choice of choices) choice.ariaPressed = `${choice.value === chosen?.decision}`;
    note.value = chosen?.note ?? "";
    show(
      steps,
      `Crosslink ${place + 1} of ${listed.length}`,
      stepButton("↑", "Previous crosslink", place > 0, () => session.step(-1)),
      stepButton("↓", "Next crosslink", place < listed.length - 1, () => session.step(1)),
    );
  });
  return html("div", { class: "toolbar controls" }, controls, steps);
};

/** @type {(session: Session) => HTMLElement} */
export const verdictStatus = (session) => {
  const element = html("span", { id: "verdicts", role: "status" });
  const { verdicts, source } = session;
  const draw = () => {
    const { rows, error, hasUnsaved } = verdicts;
    const [rejected, kept] = ["reject", "keep"].map(
      (own) => rows.filter(({ decision }) => decision === own).length,
    );
    const state = hasUnsaved ? ", not saved yet" : source.saveVerdict && ", saved";
    const isAtRisk = hasUnsaved && !source.saveVerdict;
    const title = "Apply the file with: annika run ... --decisions decisions.csv";
    show(
      element,
      error && [
        html("b", { class: "coloured violated" }, `Not saved: ${error}`),
        button("Try again", () => verdicts.save()),
      ],
      (rows.length > 0 || hasUnsaved) && [
        muted(`${rejected} rejected, ${kept} kept`, state),
        button(source.saveVerdict ? "Download decisions" : "Save decisions", () => verdicts.download(), {
          title,
          class: isAtRisk ? "urgent" : null,
        }),
      ],
    );
  };
  session.on(["verdict", "saving"], draw);
  draw();
  return element;
};

/**
 * The keys that work in the table and in the viewer alike. A key that is held down gives one verdict.
 * @type {(session: Session) => Record<string, (event: KeyboardEvent) => unknown>}
 */
export const linkKeys = (session) => {
  const [reject, keep] = ["reject", "keep"].map(
    (decision) => (/** @type {KeyboardEvent} */ event) => event.repeat || session.toggleDecision(decision),
  );
  return {
    ArrowUp: () => session.step(-1),
    ArrowDown: () => session.step(1),
    r: reject,
    R: reject,
    k: keep,
    K: keep,
  };
};
