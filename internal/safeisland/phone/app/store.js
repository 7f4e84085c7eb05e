// What the phone keeps, in IndexedDB. The pages and the worker share it.

/** @typedef {"cards" | "settings"} Shelf */

/** @type {Promise<IDBDatabase> | undefined} */
let opened;

function database() {
  return (opened ??= new Promise((resolve, reject) => {
    const request = indexedDB.open("safeisland", 1);
    request.onupgradeneeded = () => ["cards", "settings"].forEach((name) => request.result.createObjectStore(name));
    request.onsuccess = () => {
      request.result.onclose = request.result.onversionchange = () => {
        opened = undefined;
        request.result.close();
      };
      resolve(request.result);
    };
    request.onerror = () => {
      opened = undefined;
      reject(new Error("this browser does not let the app keep data; leave private browsing, or allow site data"));
    };
  }));
}

/**
 * Returns the result of the work's request, once all of the work is on disk.
 * @param {Shelf} shelf
 * @param {IDBTransactionMode} mode
 * @param {(store: IDBObjectStore) => IDBRequest | void} work
 * @returns {Promise<any>}
 */
async function transact(shelf, mode, work) {
  const transaction = (await database()).transaction(shelf, mode, { durability: "strict" });
  const request = work(transaction.objectStore(shelf));
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(request?.result);
    transaction.onabort = () => reject(new Error("the phone could not store this; free some space and try again"));
  });
}

/** @type {(shelf: Shelf, key: string) => Promise<any>} */
export const get = (shelf, key) => transact(shelf, "readonly", (store) => store.get(key));

/** @type {(shelf: Shelf) => Promise<any[]>} */
export const getAll = (shelf) => transact(shelf, "readonly", (store) => store.getAll());

/** @type {(shelf: Shelf, key: string) => Promise<void>} */
export const remove = (shelf, key) => transact(shelf, "readwrite", (store) => store.delete(key));

/**
 * Stores every entry, or none.
 * @type {(shelf: Shelf, entries: Record<string, unknown>) => Promise<void>}
 */
export const put = (shelf, entries) =>
  transact(shelf, "readwrite", (store) => Object.entries(entries).forEach(([key, value]) => store.put(value, key)));
