// Loaded before Rowhouse, this makes it keep no document, and so none of the plans that live as long as one.
import { DocumentCache } from '../../dist/server/apollo/document-cache.js';

DocumentCache.prototype.set = () => Promise.resolve();
