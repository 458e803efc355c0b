/** Key store entries, as they are read from a token's objects: which belong together, and what each is called. */
@NullMarked
package org.pkcs11rpc.keystore.entry;

import org.jspecify.annotations.NullMarked;
