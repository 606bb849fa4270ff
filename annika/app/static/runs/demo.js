// The offer of the demo, for a folder that has no runs yet.
import { attempt, postCarefully } from "../shared/dialogs.js";
import { go } from "../shared/route.js";
import { html } from "../vendor/libraries.js";

const start = () =>
  attempt(async () => {
    const answer = await postCarefully("job", { job: { kind: "demo", out: "annika-demo" } });
    if (answer) go("run", { name: answer.run });
  });

export const DemoOffer = () => html`
  <div className="notice line demo">
    <p><b>New to annika?</b> The demo searches a small simulated experiment, and needs no files of your own.</p>
    <button onClick=${start}>Run the demo</button>
  </div>`;
