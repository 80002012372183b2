// Finds the tags in streamed HTML and lets a handler edit them. Everything else passes through unchanged.
import { Tokenizer, type TokenizerCallbacks } from 'htmlparser2';
import { ignore } from '../../common/index.js';
import { TextBuffer } from './text-buffer.js';

/** A longer tag, style or script passes through unchanged, which bounds the memory used for a page. */
const MAX_BUFFERED = 1024 * 1024;
const MAX_NAME = 64;
/** A tag with more attributes passes through unchanged. */
const MAX_ATTRIBUTES = 1024;
/** Matches a tag whose name is cut off by the end of the chunk. */
const UNFINISHED = /<[^\s>]{0,65}$/;

export interface HtmlAttribute {
  /** In lower case. */
  name: string;
  /** The source text, with entities not decoded. */
  value: string;
  /** Offsets from the start of the page: the start of the name, the start of the value, and the end of both. */
  start: number;
  valueStart: number;
  end: number;
}

export interface HtmlTag {
  /** In lower case. */
  name: string;
  start: number;
  nameEnd: number;
  end: number;
  attributes: HtmlAttribute[];
}

export interface TagHandler {
  /** Return true to buffer a script or style element, and receive its text in `open`. */
  wantsText(tag: HtmlTag): boolean;
  /** May call `replace`, in ascending order, anywhere from the tag's start to the end of its text. */
  open(tag: HtmlTag, text?: string): void;
  close(name: string, start: number): void;
  /** Called at the end of the page, unless that is inside a tag, comment or script. */
  end(at: number): void;
}

export class TagScanner {
  readonly #tokenizer: Tokenizer;
  readonly #input = new TextBuffer();
  /** Output that is ready to send, and the input offset that it reaches. */
  #ready = '';
  #copied = 0;
  #tag: HtmlTag | undefined;
  #attribute: HtmlAttribute | undefined;
  /** The element whose text is being buffered. */
  #element: HtmlTag | undefined;
  /** The page's length, once it has ended. */
  #end: number | undefined;

  constructor(private readonly handler: TagHandler) {
    this.#tokenizer = new Tokenizer({ decodeEntities: false }, this.#callbacks());
  }

  /** Takes the next chunk of the page, and returns the output that is ready. */
  write(chunk: string): string {
    this.#input.append(chunk);
    this.#tokenizer.write(chunk);
    const { end } = this.#input;
    if (this.#tag && end - this.#tag.start > MAX_BUFFERED) this.#tag = undefined;
    if (this.#element && end - this.#element.start > MAX_BUFFERED + MAX_NAME) this.#release();
    const unfinished = UNFINISHED.exec(this.#input.slice(end - MAX_NAME - 2, end))?.[0].length ?? 0;
    return this.#take((this.#element ?? this.#tag)?.start ?? end - unfinished);
  }

  end(): string {
    const { end } = this.#input;
    this.#release();
    this.#tag = undefined;
    this.#end = end;
    // The tokenizer reports this probe only if the page ended at a place where a tag is allowed.
    this.#tokenizer.write('<p ');
    return this.#take(end);
  }

  replace(from: number, to: number, text: string): void {
    this.#ready += this.#input.slice(this.#copied, from) + text;
    this.#copied = to;
  }

  #take(upTo: number): string {
    if (upTo > this.#copied) this.replace(upTo, upTo, '');
    const ready = this.#ready;
    this.#ready = '';
    this.#input.discardBefore(this.#copied);
    return ready;
  }

  /** Passes the buffered element to the handler, with its text if that fits in the buffer. */
  #release(textEnd = Infinity): void {
    const element = this.#element;
    this.#element = undefined;
    if (!element) return;
    this.handler.open(
      element,
      textEnd - element.start > MAX_BUFFERED ? undefined : this.#input.slice(element.end, textEnd),
    );
  }

  #endTag(index: number, mayHaveText: boolean): void {
    const tag = this.#tag;
    this.#tag = undefined;
    if (!tag || index - tag.start > MAX_BUFFERED - 1) return;
    tag.end = index + 1;
    if (mayHaveText && this.handler.wantsText(tag)) this.#element = tag;
    else this.handler.open(tag);
  }

  #callbacks(): TokenizerCallbacks {
    return {
      onopentagname: (start, end) => {
        if (this.#end !== undefined) return start - 1 === this.#end ? this.handler.end(this.#end) : undefined;
        if (end - start > MAX_NAME) return;
        const name = this.#input.slice(start, end).toLowerCase();
        this.#tag = { name, start: start - 1, nameEnd: end, end, attributes: [] };
      },
      onattribname: (start, end) => {
        this.#attribute = this.#tag && {
          name: this.#input.slice(start, end).toLowerCase(),
          value: '',
          start,
          valueStart: -1,
          end,
        };
      },
      onattribdata: (start, end) => {
        if (!this.#tag || !this.#attribute) return;
        if (this.#attribute.valueStart < 0) this.#attribute.valueStart = start;
        this.#attribute.value += this.#input.slice(start, end);
      },
      onattribend: (_quote, end) => {
        if (!this.#tag || !this.#attribute) return;
        this.#attribute.end = end;
        if (this.#tag.attributes.push(this.#attribute) > MAX_ATTRIBUTES) this.#tag = undefined;
      },
      onopentagend: (index) => this.#endTag(index, true),
      onselfclosingtag: (index) => this.#endTag(index, false),
      onclosetag: (start, end) => {
        if (this.#end !== undefined) return;
        this.#release(start - 2);
        if (
          end - start > MAX_NAME ||
          start - 2 < this.#copied ||
          this.#input.slice(start - 2, start) !== '</'
        )
          return;
        this.handler.close(this.#input.slice(start, end).toLowerCase(), start - 2);
      },
      onattribentity: ignore,
      oncdata: ignore,
      oncomment: ignore,
      ondeclaration: ignore,
      onend: ignore,
      onprocessinginstruction: ignore,
      ontext: ignore,
      ontextentity: ignore,
    };
  }
}
