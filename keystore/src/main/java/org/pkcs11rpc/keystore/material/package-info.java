/** Keys as the JCA describes them and as PKCS#11 attributes do, and the conversions between the two. Nothing here does I/O. */
@NullMarked
package org.pkcs11rpc.keystore.material;

import org.jspecify.annotations.NullMarked;
