/** Key store entries: which objects make one, what it is called, and how it is changed without losing a key. */
@NullMarked
package org.pkcs11rpc.keystore.entry;

import org.jspecify.annotations.NullMarked;
