import { HighlightStyle, syntaxHighlighting } from '@codemirror/language';
import { EditorView } from '@codemirror/view';
import { tags } from '@lezer/highlight';

/** The colours are the page's, so they follow its theme. */
export const look = [
  // CodeMirror writes a style element, which the Content-Security-Policy admits by the page's nonce.
  EditorView.cspNonce.of(document.querySelector<HTMLElement>('[nonce]')?.nonce ?? ''),
  EditorView.theme({
    '&': { height: '100%' },
    '&.cm-focused': { outline: 'none' },
    '.cm-scroller': { font: '13px / 1.65 var(--mono)' },
    '.cm-content': { padding: '10px 0', caretColor: 'var(--text)' },
    '.cm-gutters': { background: 'var(--surface)', color: 'var(--faint)', border: 'none', padding: '0 2px 0 8px' },
    '.cm-placeholder': { color: 'var(--faint)' },
    '.cm-tooltip': {
      background: 'var(--surface)',
      border: '1px solid var(--line-strong)',
      borderRadius: '6px',
      boxShadow: 'var(--shadow)',
    },
    '.cm-tooltip.cm-tooltip-autocomplete > ul': { font: '12.5px / 1.5 var(--mono)', borderRadius: '6px' },
    '.cm-tooltip.cm-tooltip-autocomplete > ul > li': { padding: '4px 10px' },
    '.cm-tooltip.cm-tooltip-autocomplete > ul > li[aria-selected]': {
      background: 'var(--accent-soft)',
      color: 'var(--text)',
    },
    '.cm-tooltip.cm-tooltip-autocomplete > ul:not([aria-activedescendant]) > li:first-of-type::after': {
      content: '"Tab"',
      float: 'right',
      marginLeft: '1.5em',
      color: 'var(--faint)',
    },
    '.cm-completionDetail': { color: 'var(--muted)', fontStyle: 'normal', marginLeft: '1.5em' },
    '.cm-completionMatchedText': { color: 'var(--accent)', textDecoration: 'none', fontWeight: '600' },
    '.cm-fault': {
      background: 'var(--bad-soft)',
      textDecoration: 'underline wavy var(--bad)',
      textUnderlineOffset: '3px',
    },
  }),
  syntaxHighlighting(
    HighlightStyle.define([
      { tag: [tags.keyword, tags.modifier], color: 'var(--code-keyword)' },
      { tag: [tags.string], color: 'var(--code-string)' },
      { tag: [tags.number, tags.bool, tags.null], color: 'var(--code-number)' },
      {
        tag: [tags.typeName, tags.function(tags.variableName), tags.labelName, tags.definition(tags.propertyName)],
        color: 'var(--code-name)',
      },
      { tag: tags.comment, color: 'var(--muted)', fontStyle: 'italic' },
    ]),
  ),
];
