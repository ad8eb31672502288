/**
 * The shapes of what the server sends.
 *
 * @typedef {Record<string, any>} Data  A model file, or one of its tables. It may be unfinished.
 * @typedef {(string | number)[]} Path  The keys that lead to a value in the model.
 * @typedef {{op: string} & Record<string, unknown>} Step
 * @typedef {{element: string | null, key: string[], text: string, warning: boolean, about?: string[]}} Problem
 *   A warning is `about` any number of elements.
 *
 * @typedef {object} Inside  An opened subsystem. The document's data and problems are then its own.
 * @property {string} subsystem
 * @property {string} copy  The flat name of the copy whose numbers are shown. It is empty if there is none.
 * @property {string[]} copies
 * @property {number} count
 * @property {[string, string][]} trail  The subsystems and copies around that copy, the outermost first.
 * @property {Record<string, string[]>} ports  The flat names that each stands for.
 * @property {Record<string, string[]>} outer  The model's parameters, crews and their like.
 *
 * @typedef {object} Doc
 * @property {string} id  Changes when another model is opened.
 * @property {number} revision
 * @property {Data} data
 * @property {Record<string, Data>} library  The types, subsystems and parameters of the included files.
 * @property {Inside | null} inside
 * @property {Problem[]} problems
 * @property {boolean} valid
 * @property {string[]} tops
 * @property {Record<string, Data>} points  The times and values of the profiles that name a file.
 * @property {Record<string, number>} converted  What each number with a unit comes to, by its path and text.
 * @property {number | null} hours  In the model's unit of time, if it converts.
 * @property {{now: number, log: [number, string, string][], copies: Record<string, string[]>} | null} timeline  Of a model in service that has no problems.
 * @property {string} title
 * @property {string | null} file  Where Save writes.
 * @property {string} suggested  A name for Save as.
 * @property {boolean} unsaved
 * @property {boolean} recovered
 * @property {boolean} can_undo
 * @property {boolean} can_redo
 * @property {[string, string] | null} selected
 * @property {string} notice
 * @property {string[][][]} [renamed]  The old and new keys of what the last change renamed. An old key whose new name is empty was given to a new element.
 *
 * @typedef {object} Field
 * @property {string} key
 * @property {"number" | "integer" | "text" | "flag" | "name" | "link" | "record" | "distribution"} kind
 * @property {string} doc
 * @property {boolean} [required]
 * @property {any} [default]
 * @property {"list" | "some" | "table" | "inline" | null} [many]
 * @property {boolean} [byMode]  Its value may be a table from failure modes to values.
 * @property {string | null} [dimension]  For a number: what it measures.
 * @property {string | null} [refers]  For a name: "node", or the table that has it.
 * @property {string[]} choices
 * @property {string[]} classes
 *
 * @typedef {{type: string, doc: string, fields: Field[]}} Form
 *
 * @typedef {object} Catalogue
 * @property {Record<string, Form>} forms  By class name.
 * @property {Record<string, string>} tables  The class name of each table's entries.
 * @property {Record<string, string>} gates  The class name of each gate type.
 * @property {Record<string, {label: string, span: string, unit: string}>} figures
 * @property {Record<string, Scene>} icons
 * @property {{name: string, title: string}[]} examples
 * @property {{group: string, id: string, title: string}[]} exports
 *
 * @typedef {[number, number, number, number]} Box
 * @typedef {{tag: string, attributes: Record<string, string | number>, element: string, role: string, text?: string}} Shape
 * @typedef {{element: string, kind: string, box: Box, symbol: Box | null, parent: number, index: number, shapes: [number, number]}} SceneNode
 * @typedef {{width: number, height: number, font: string, shapes: Shape[], nodes: SceneNode[], network?: import("./canvas/blocks.js").Network, supply?: import("./canvas/blocks.js").Supply, contents?: Record<string, string[]>, reason?: string}} Scene
 *
 * @typedef {{table: string, name: string, parent: string | null, drawn: string}} Selection
 *   `drawn` is what the drawing calls it: its name, or that of one of its copies.
 * @typedef {{value: number, stderr: number, low: number, high: number}} Estimate
 * @typedef {{times: number[], start: number, values: Record<string, number[]>, errors: Record<string, number[]>, figure: string, tested: boolean, usual: Record<string, string>}} Numbers
 *
 * @typedef {object} Marks  What a panel shows on the drawing.
 * @property {Set<string>} [highlight]
 * @property {Set<string>} [failed]
 * @property {Set<string>} [active]  Dependencies that act.
 * @property {Record<string, number>} [damage]
 * @property {Record<string, string>} [notes]  Shown in place of the probabilities.
 * @property {Pick<Numbers, "values" | "errors">} [given]  Other probabilities, for one time.
 * @property {(name: string) => void} [onclick]
 */
export {};
