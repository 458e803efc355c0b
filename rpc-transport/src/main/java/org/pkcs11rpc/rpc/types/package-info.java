/** The values that PKCS#11 calls take and return. */
@NullMarked
package org.pkcs11rpc.rpc.types;

import org.jspecify.annotations.NullMarked;
