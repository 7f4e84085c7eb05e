// What the phone keeps, in IndexedDB. The pages and the worker share it.

/** @typedef {"cards" | "settings"} StoreName */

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
 * @param {StoreName} storeName
 * @param {IDBTransactionMode} mode
 * @param {(store: IDBObjectStore) => IDBRequest | void} work
 * @returns {Promise<any>}
 */
async function transact(storeName, mode, work) {
  const transaction = (await database()).transaction(storeName, mode, { durability: "strict" });
  const request = work(transaction.objectStore(storeName));
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(request?.result);
    transaction.onabort = () => reject(new Error("the phone could not store this; free some space and try again"));
  });
}

/** @type {(storeName: StoreName, key: string) => Promise<any>} */
export const get = (storeName, key) => transact(storeName, "readonly", (store) => store.get(key));

/** @type {(storeName: StoreName) => Promise<any[]>} */
export const getAll = (storeName) => transact(storeName, "readonly", (store) => store.getAll());

/** @type {(storeName: StoreName, key: string) => Promise<void>} */
export const remove = (storeName, key) => transact(storeName, "readwrite", (store) => store.delete(key));

/**
 * Stores every entry, or none.
 * @type {(storeName: StoreName, entries: Record<string, unknown>) => Promise<void>}
 */
export const put = (storeName, entries) =>
  transact(storeName, "readwrite", (store) => Object.entries(entries).forEach(([key, value]) => store.put(value, key)));
