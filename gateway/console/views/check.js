import { call } from "../api.js";
import { card, h, id, scroller } from "../dom.js";
import { explanationGraph } from "../explanation.js";
import { questionForm } from "../question.js";

function verdict(request, { allowed, missing_context: missing }) {
  let [tone, word, verb] = allowed ? ["good", "Allowed", " has "] : ["bad", "Denied", " does not have "];
  if (missing.length > 0) [tone, word, verb] = ["warn", "Not allowed yet", " may have "];
  return h(`div.notice.verdict.${tone}`, {},
    h("strong", {}, word),
    h("span", {}, id(request.subject), request.subject_relation && id(`#${request.subject_relation}`), verb, id(request.permission), " on ", id(request.resource),
      missing.length > 0 && `. It depends on ${missing.join(", ")}, which the context can give.`));
}

async function answer(request) {
  const explanation = await call("v1/explain", request);
  return [
    verdict(request, explanation),
    card(explanation.allowed ? "The path, and the event behind each step" : "What was tried", explanationGraph(explanation.path, request.subject)),
    card("Rule by rule", scroller("The explanation as text", h("pre", {}, explanation.text))),
  ];
}

export const check = {
  name: "check",
  title: "Check",
  lead: "May this subject do this, and why?",
  render: ({ model, params }) => questionForm({ view: "check", model, params, fields: ["subject", "permission", "resource"], submit: "Check", answer }),
};
