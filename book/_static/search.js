// Ranks the book's pages for a query, and quotes their best passages. PAGES is written by
// _ext/qifbook_search.py; Stemmer and stopwords are Sphinx's, from language_data.js.

const stemmer = new Stemmer(), stems = new Map();
const FIRST = 100; // more than any number of mentions can score
const WORD = /[\p{L}\p{M}\p{N}]+/gu, MATHS = /\\\(.*?\\\)/g;

/** Return a word without its accents, capitals and ending; or nothing, if it is a stop word. */
function stem(word) {
  if (!stems.has(word)) {
    const plain = word.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
    stems.set(word, stopwords.includes(plain) ? "" : stemmer.stemWord(plain));
  }
  return stems.get(word);
}

const tokens = (text) => (text.replace(MATHS, " ").match(WORD) ?? []).map(stem).filter(Boolean);
const total = (items, f) => items.reduce((sum, item) => sum + f(item), 0);
const same = (a, b) => a.join() === b.join();

/** Count where the words of `phrase` follow one another in `words`. */
function count(phrase, words) {
  return total([...words.keys()], (k) => phrase.every((word, j) => words[k + j] === word));
}

for (const page of PAGES) {
  page.words = tokens(page.title.replace(/^\w+\. /, ""));
  for (const passage of page.passages) {
    const { heading, text, bold, code } = passage;
    passage.words = {
      heading: tokens(heading), text: tokens(text), code: tokens(code),
      bold: bold.flatMap((term) => [...tokens(term), ""]),
    };
  }
}
const TERMS = PAGES.flatMap((page) => page.terms.map((term) => ({ ...term, url: page.url })));

/** Weigh a phrase in a passage, in units of one mention in its prose. */
function mentions(phrase, { words }) {
  const has = (field) => count(phrase, words[field]) > 0;
  return count(phrase, words.text) + 6 * has("heading") + 3 * has("bold") + 0.3 * has("code");
}

/** Take a word that the book lacks as the start of one that it has: "bistab" for "bistable". */
function complete(word) {
  const passages = PAGES.flatMap((page) => page.passages);
  if (word.length < 4 || passages.some((own) => mentions([word], own))) return word;
  const longer = passages.flatMap((own) => own.words.text.filter((own) => own.startsWith(word)));
  return longer.sort((a, b) => a.length - b.length)[0] ?? word;
}

/** Score `words` by their mentions as a phrase and by those of the rarest, with diminishing returns. */
function weigh(words, measure) {
  const rarest = Math.min(...words.map((word) => measure([word])));
  return 2 * Math.log1p(measure(words)) + 2 * Math.log1p(rarest);
}

/** Return the query's words, the glossary's entry for it, and the matching pages, best first. */
function search(query) {
  const name = query.trim().replace(/^(qb|qifbook)\.|\(\)$/g, "");
  const words = tokens(name).map(complete);
  if (!words.length) return { words, found: [] };
  // A term of the glossary lives in the first chapter to which its definition points.
  const term = TERMS.find((own) => same(tokens(own.heading), words));
  const home = term?.links
    .map((link) => PAGES.find((page) => page.chapter && page.url.endsWith(`/${link}`)))
    .find(Boolean);
  // Only a name that cannot be a plain word sends the reader to the API before the chapters.
  const isCode = name !== query.trim() || /[_.]|[a-z][A-Z]/.test(name);
  const named = ({ api, heading }) => Boolean(api) && `.${heading}`.endsWith(`.${name}`);

  const found = PAGES.flatMap((page) => {
    const inPage = (phrase) => total(page.passages, (own) => mentions(phrase, own));
    if (page !== home && !words.every((word) => inPage([word]))) return [];
    // Within a page, a long passage such as the exercises must not win by its length.
    const dense = (own) => (phrase) => mentions(phrase, own) / (1 + own.words.text.length / 200);
    const passages = page.passages
      .map((own) => [own, weigh(words, dense(own)) + FIRST * named(own)])
      .filter(([, score]) => score > 0)
      .sort((a, b) => b[1] - a[1])
      .map(([own]) => own);
    const title = count(words, page.words) ? 4 + (4 * words.length) / page.words.length : 0;
    const exact = same(words, page.words) || (isCode && page.passages.some(named));
    // The API page repeats a name in every entry that refers to it.
    const worth = page.chapter ? 1 : page.passages.some(({ api }) => api) ? 0.5 : 0.7;
    const relevance = (weigh(words, inPage) + title) * worth;
    const score = relevance + FIRST * (2 * exact + (page === home));
    // If no passage has all the words, quote one that has the page's rarest.
    const [rarest] = [...words].sort((a, b) => inPage([a]) - inPage([b]));
    const partial = page.passages.find((own) => mentions([rarest], own)) ?? page.passages[0];
    return [{ page, score, passages: passages.length ? passages : [partial] }];
  });
  return { words, term, found: found.sort((a, b) => b.score - a.score) };
}

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

/** Write `pieces` of text, with the query's words marked and formulas left for MathJax. */
function quote(parent, pieces, words) {
  for (const piece of pieces) {
    if (piece.startsWith("\\(")) add(parent, "span", { className: "math", textContent: piece });
    else if (words.includes(tokens(piece)[0])) add(parent, "mark", { textContent: piece });
    else parent.append(piece);
  }
}

const split = (text) => text.match(new RegExp(`${MATHS.source}|${WORD.source}|.`, "gu")) ?? [];

/** Return a few lines from the start of the sentence that best matches, cut between words. */
function snippet(text, words) {
  const sentences = text.split(/(?<=[.?!]) (?=\p{Lu})/u);
  const scores = sentences.map(tokens).map(
    (own) => 2 * Math.sign(count(words, own)) + total(words, (word) => own.includes(word)),
  );
  const pieces = split(sentences.slice(scores.indexOf(Math.max(...scores))).join(" "));
  const match = pieces.findIndex((piece) => words.includes(tokens(piece)[0]));
  const start = match > 60 ? pieces.indexOf(" ", match - 30) : 0;
  const end = pieces.indexOf(" ", start + 75);
  return [start ? "…" : "", ...pieces.slice(start, end < 0 ? undefined : end), end < 0 ? "" : " …"];
}

function show(query) {
  const { words, term, found } = search(query);
  const results = document.getElementById("search-found");
  const pages = found.length === 1 ? "One page matches" : `${found.length || "No"} pages match`;
  document.getElementById("search-status").textContent = `${pages} “${query}”.`;
  if (term) {
    const box = add(results, "p", { className: "search-definition" });
    quote(add(box, "a", { href: `${term.url}#${term.anchor}` }), split(term.heading), []);
    quote(box, split(`: ${term.text}`), []);
  }
  const list = add(results, "ol");
  found.forEach(({ page, passages }, rank) => {
    const item = add(list, "li");
    quote(add(add(item, "h2"), "a", { href: page.url }), split(page.title), []);
    for (const { anchor, heading, text } of passages.slice(0, rank < 3 ? 3 : 1)) {
      const line = add(item, "p");
      if (anchor) quote(add(line, "a", { href: `${page.url}#${anchor}` }), split(heading), []);
      quote(add(line, "span", { className: "search-snippet" }), snippet(text, words), words);
    }
  });
  MathJax.startup.promise.then(() => MathJax.typesetPromise([results]));
}

addEventListener("DOMContentLoaded", () => {
  const field = document.querySelector(".bd-search-container input");
  field.value = new URLSearchParams(location.search).get("q")?.trim() ?? "";
  if (field.value) show(field.value);
  else field.focus();
});
