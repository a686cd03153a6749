import { acceptCompletion, autocompletion, closeCompletion, moveCompletionSelection } from '@codemirror/autocomplete';
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { bracketMatching } from '@codemirror/language';
import { Compartment, type Extension } from '@codemirror/state';
import { EditorView, highlightSpecialChars, keymap, lineNumbers, placeholder } from '@codemirror/view';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { faultMark, showFault } from './fault-mark.ts';
import { look } from './look.ts';

interface EditorProps {
  readonly label: string;
  readonly hint: string;
  readonly text: string;
  readonly language?: Extension;
  /** The server's message about this text. */
  readonly fault?: string;
  readonly wraps?: boolean;
  readonly takesFocus?: boolean;
  onChange(text: string): void;
  onRun(text: string): void;
}

const settings = new Compartment();

/** Left to itself, Chromium gives text that replaces a selection inline styles, which the page's policy forbids. */
const plainReplacement = EditorView.domEventHandlers({
  beforeinput({ inputType, data }, view) {
    if (inputType !== 'insertText' || !data || view.composing || view.state.selection.main.empty) return false;
    view.dispatch(view.state.replaceSelection(data), { userEvent: 'input.type', scrollIntoView: true });
    return true;
  },
});

/** Nothing is chosen until an arrow says so: Enter after a finished word has to start a new line. */
const completion = autocompletion({ icons: false, selectOnOpen: false });

function acceptChosenOrFirst(view: EditorView): boolean {
  return acceptCompletion(view) || (moveCompletionSelection(true)(view) && acceptCompletion(view));
}

/** Tab is left to move the focus, unless it has a completion to accept. */
export function Editor(props: EditorProps) {
  const { label, hint, text, language, fault } = props;
  const parent = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView | undefined>(undefined);
  const latest = useRef(props);
  latest.current = props;

  useLayoutEffect(() => {
    const run = (editor: EditorView) => {
      closeCompletion(editor);
      latest.current.onRun(editor.state.doc.toString());
      return true;
    };
    view.current = new EditorView({
      parent: parent.current!,
      doc: text,
      extensions: [
        keymap.of([
          { key: 'Mod-Enter', run },
          { key: 'Tab', run: acceptChosenOrFirst },
          ...defaultKeymap,
          ...historyKeymap,
        ]),
        [look, lineNumbers(), history(), bracketMatching(), highlightSpecialChars(), completion, faultMark],
        props.wraps ? EditorView.lineWrapping : [],
        plainReplacement,
        settings.of([]),
        EditorView.updateListener.of(({ docChanged, state }) => {
          if (docChanged) latest.current.onChange(state.doc.toString());
        }),
      ],
    });
    if (props.takesFocus) view.current.focus();
    return () => view.current!.destroy();
  }, []);

  useLayoutEffect(() => {
    const own = [language ?? [], placeholder(hint), EditorView.contentAttributes.of({ 'aria-label': label })];
    view.current!.dispatch({ effects: settings.reconfigure(own) });
  }, [language, label, hint]);

  useLayoutEffect(() => {
    const { doc } = view.current!.state;
    if (doc.toString() !== text) view.current!.dispatch({ changes: { from: 0, to: doc.length, insert: text } });
  }, [text]);

  useLayoutEffect(() => view.current!.dispatch({ effects: showFault.of(fault) }), [fault]);

  return <div class="editor" ref={parent} />;
}
