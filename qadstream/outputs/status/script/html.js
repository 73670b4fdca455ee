// Preact, without a build step. It changes only what differs, and users' text only ever becomes text nodes.

export const { Component, h, render } = preact;
export const { useEffect, useLayoutEffect, useRef, useState } = preactHooks;

const isProps = (first) => first?.constructor === Object;

/** `html.p({ class: "soft" }, "text")` makes a paragraph. The props may be left out. */
export const html = new Proxy(
  {},
  {
    get:
      (_, tag) =>
      (first, ...rest) =>
        isProps(first) ? h(tag, first, ...rest) : h(tag, null, first, ...rest),
  },
);

export const section = (title, ...children) => html.section(html.h2(title), ...children);

export const card = (...children) => html.div({ class: "card" }, ...children);

export const soft = (...children) => html.p({ class: "soft" }, ...children);

/** Returns the text that some elements would show. */
export function textOf(node) {
  if (Array.isArray(node)) return node.map(textOf).join("");
  return node?.props ? (node.props.text ?? textOf(node.props.children)) : node || "";
}
