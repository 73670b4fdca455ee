// What keeps the page still under its reader.

import { formatCount } from "./format.js";
import { Component, h, html, useState } from "./html.js";

export const hasSelection = () => !getSelection().isCollapsed;

class Still extends Component {
  shouldComponentUpdate() {
    return !(hasSelection() && getSelection().containsNode(this.base, true));
  }

  render({ children }) {
    return children;
  }
}

/** New text would undo a selection, so an element waits for as long as one reaches into it. */
export const still = (element) => h(Still, { key: element.key }, element);

/** Returns the first of a list, and a button for more if there are any. */
export function useFirst(all, step) {
  const [count, setCount] = useState(step);
  return [all.slice(0, count), moreButton(all.length - count, () => setCount(2 * count))];
}

export const moreButton = (unseen, onClick) =>
  unseen > 0 && html.button({ class: "more", onClick }, `Show more (${formatCount(unseen)} left)`);
